# Zhang et al. 2021, Table 4: the fusion GCN against mRMR with an SVM, and ResNet18.
presets: [fusion_gcn, mrmr_svm, resnet18]
