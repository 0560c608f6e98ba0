# Rest-HGCN with one class cut to a quarter in the training folds.
# Name that class with --data.train_share '{schizophrenia: 0.25}'.
preset: debcwgan_rest_hgcn
pipelines:
  plain: {data.augmenter: null, model.class_weights: none}
  class weights: {data.augmenter: null}
  oversampling: {data.augmenter: oversample, model.class_weights: none}
  DEBCWGAN: {model.class_weights: none}
