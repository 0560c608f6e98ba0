import pytest
import torch

from eeggraphs.training.fitting.optimizers import fused


@pytest.mark.parametrize("kind", [torch.optim.Adam, torch.optim.AdamW])
def test_fused_steps_are_the_plain_ones(kind):
    start, results = torch.randn(5, 3), []
    for change in (fused, lambda optimizer: optimizer):
        weight = torch.nn.Parameter(start.clone())
        optimizer = change(kind([weight], lr=0.1, weight_decay=0.1))
        for _ in range(5):
            optimizer.zero_grad()
            weight.sin().sum().backward()
            optimizer.step()
        results.append((weight, optimizer.param_groups[0]["fused"]))
    torch.testing.assert_close(results[0][0], results[1][0])
    assert [own for _, own in results] == [True, None]


@pytest.mark.parametrize("choice", [{"fused": False}, {"foreach": True}])
def test_a_users_choice_of_kernel_stays(choice):
    optimizer = torch.optim.Adam([torch.nn.Parameter(torch.ones(1))], **choice)
    assert not fused(optimizer).param_groups[0]["fused"]
