"""PyTorch is imported inside the tests, so that runs without the slow ones never load it."""

import itertools
import pickle
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import cabinpulse
from cabinpulse.cli import execute
from cabinpulse.model.errors import InputError
from cabinpulse.sensing.learned.model import RATES, WAVEFORM, Model, shipped
from cabinpulse.sensing.published.deepvs import with_spectra
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.saving import save
from cabinpulse.train.examples import EVERY_S, Examples
from cabinpulse.train.simulated import simulated_person
from scenes import quick

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def examples():
    return Examples.joined([each for seed in range(3) for each in simulated_person(seed)])


def network(kind, **design):
    import torch

    from cabinpulse.train.deepvs import DeepVsNetwork
    from cabinpulse.train.ved import VedNetwork

    torch.set_num_threads(1)
    torch.manual_seed(0)
    return {RATES: DeepVsNetwork, WAVEFORM: VedNetwork}[kind](**design)


@pytest.mark.parametrize(
    ("kind", "design"),
    [
        (RATES, {}),
        (WAVEFORM, {}),
        (WAVEFORM, {"as_in_paper": True}),
    ],
)
def test_a_short_training_lowers_the_loss(examples, kind, design):
    from cabinpulse.train.fitting import Plan, fit, mean_loss

    net = network(kind, **design)
    usable = net.usable(examples)
    before = mean_loss(net, usable)
    list(fit(net, [usable], Plan(30, batch=4)))
    assert mean_loss(net, usable) < 0.8 * before


def test_the_authors_layers_have_the_size_that_deepvss_paper_gives():
    from tools.accuracy.deepvs_authors import AuthorsNetwork

    assert sum(each.numel() for each in AuthorsNetwork().parameters()) == pytest.approx(166_528, abs=2)


@pytest.mark.parametrize("kind", [RATES, WAVEFORM])
def test_onnx_and_pytorch_agree_on_the_shipped_weights(examples, kind):
    from cabinpulse.train import onnx_files
    from cabinpulse.train.network import tensor

    net, model = network(kind).eval(), Model(shipped(kind))
    onnx_files.load(net, shipped(kind))
    inputs = with_spectra(examples.phase_windows[::7].repeat(EVERY_S, axis=1)) if kind == RATES else examples.iq
    np.testing.assert_allclose([model.run(rows) for rows in inputs], net(tensor(inputs)).detach(), atol=1e-3)


def test_a_run_that_was_cut_short_ends_as_an_unbroken_one(examples, tmp_path, monkeypatch):
    from cabinpulse.train import fitting

    monkeypatch.setattr(fitting, "_CHECKPOINT_STEPS", 3)
    sets, plan, checkpoint = [network(WAVEFORM).usable(examples)], fitting.Plan(8, batch=2), tmp_path / "checkpoint"
    unbroken = list(fitting.fit(network(WAVEFORM), sets, plan))
    list(itertools.islice(fitting.fit(network(WAVEFORM), sets, plan, checkpoint), 4))
    assert list(fitting.fit(network(WAVEFORM), sets, plan, checkpoint)) == unbroken[3:]
    with pytest.raises(InputError, match="other data or options"):
        next(fitting.fit(network(WAVEFORM), sets, fitting.Plan(8, seed=1, batch=2), checkpoint))
    assert all(name.endswith(".npy") for name in zipfile.ZipFile(checkpoint).namelist())
    checkpoint.write_bytes(pickle.dumps(unbroken))
    with pytest.raises(InputError, match="not a checkpoint"):
        next(fitting.fit(network(WAVEFORM), sets, plan, checkpoint))


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    cabin, path = Cabin(quick("parked", duration_s=30)), tmp_path_factory.mktemp("own") / "a.npz"
    save(cabin, cabin.blocks(), path)
    times_s = np.arange(0, 30, 0.02)
    table = np.column_stack([times_s, cabin.bodies[0].ppg(times_s), np.full(len(times_s), 25)])
    np.savetxt(path.with_name("a.reference.csv"), table, "%.3f", ",", header="t_s,ppg,breathing_bpm", comments="")
    return path


def test_fine_tuning_moves_the_model_to_the_users_reference(recording, tmp_path):
    """The reference says 25 breaths a minute where there are 15, which the shipped model cannot know."""
    from cabinpulse.settings import Settings
    from cabinpulse.sources.formats.files import open_recording
    from cabinpulse.train import onnx_files
    from cabinpulse.train.fitting import mean_loss
    from cabinpulse.train.recorded import examples_of
    from cabinpulse.train.references import reference_beside

    out = tmp_path / "own.onnx"
    assert execute(["train", "rates", str(out), str(recording), "--people", "0", "--steps", "6"]) == 0
    seen = examples_of(open_recording(recording), reference_beside(recording), Settings())
    windows, losses = Examples.joined(list(seen)), []
    for path in (shipped(RATES), out):
        onnx_files.load(net := network(RATES), path)
        losses.append(mean_loss(net, windows))
    assert losses[1] < 0.95 * losses[0]
    usual, own = (list(cabinpulse.analyze(recording, method=method)) for method in ("learned", f"learned:{out}"))
    assert own != usual
    assert own[-1].occupants[0].heart_bpm == pytest.approx(68, abs=4)


@pytest.mark.parametrize("kind", [RATES, WAVEFORM])
def test_the_errors_on_a_held_out_recording_are_told_as_rates(recording, tmp_path, capsys, kind):
    """Its reference has a true PPG, and 25 breaths a minute where there are 15."""
    for ending in (".npz", ".reference.csv"):
        (tmp_path / f"b{ending}").write_bytes(recording.with_suffix(ending).read_bytes())
    flags = ["--hold-out", str(tmp_path / "b.npz"), "--people", "0", "--steps", "1"]
    assert execute(["train", kind, str(tmp_path / "own.onnx"), str(recording), *flags]) == 0
    (error_bpm, unit), *others = re.findall(r"([\d.]+) (\w+) a minute before", capsys.readouterr().out)
    assert (unit, others) == ("breaths" if kind == RATES else "beats", [])
    assert float(error_bpm) == pytest.approx(10 if kind == RATES else 0, abs=3)


def test_the_same_seed_gives_the_same_file(recording, tmp_path):
    for name in "ab":
        out = str(tmp_path / f"{name}.onnx")
        assert execute(["train", "waveform", out, str(recording), "--new", "--people", "0", "--steps", "3"]) == 0
    assert (tmp_path / "a.onnx").read_bytes() == (tmp_path / "b.onnx").read_bytes()
    assert Model(tmp_path / "a.onnx").kind == WAVEFORM


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rates", "{recording}"], "ends in .onnx"),
        (["rates", "{rates}"], "--force"),
        (["rates", "{out}", "--people", "0"], "name recordings"),
        (["rates", "{out}", "{recording}", "--hold-out", "{recording}"], "held out"),
        (["waveform", "{out}", "--start", "{rates}"], "another kind of model"),
        (["waveform", "{out}", "--start", "{recording}"], "not an ONNX file"),
    ],
)
def test_a_bad_command_says_why_and_writes_nothing(recording, tmp_path, capsys, arguments, cause):
    names = {"recording": recording, "rates": shipped(RATES), "out": tmp_path / "out.onnx"}
    assert execute(["train", *(argument.format(**names) for argument in arguments)]) == 2
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_the_trackers_network_in_c_says_what_its_twin_in_pytorch_does():
    import torch

    from tools.fit.cell_examples import chain_for
    from tools.fit.cell_network import CellNetwork

    cabin, features, outputs = Cabin(quick("every-seat", 6, fps=20.0)), [], []
    cells = (chain := chain_for(cabin)).cells()
    for block in cabin.blocks():
        chain.run(block.frames, block.accel, is_shut=False, measures=False)
        features.append(cells.features[..., : len(cells.ranges_m)].copy())
        outputs.append(cells.outputs[..., : len(cells.ranges_m)].copy())
    network = CellNetwork(torch.zeros(len(features[0])), torch.ones(len(features[0])))
    text = (Path(__file__).parents[2] / "csrc/tracker/cell_weights.inc").read_text()
    weights = torch.tensor([float(word) for word in re.findall(r"(\S+?)f,", text)])
    with torch.no_grad():
        for layer in [network.first, *(each for block in network.blocks for each in block.children()), network.head]:
            biases, matrix, weights = weights.tensor_split([len(layer.bias), len(layer.bias) + layer.weight.numel()])
            layer.bias.copy_(biases), layer.weight.copy_(matrix.reshape(layer.in_features, -1).T)
        said = network(torch.tensor(np.array(features)).permute(0, 2, 3, 1)[:, None], torch.ones(1))
    assert len(weights) == 0
    assert said[:, 0, ..., : len(outputs[0])].permute(0, 3, 1, 2).numpy() == pytest.approx(np.array(outputs), abs=0.02)
