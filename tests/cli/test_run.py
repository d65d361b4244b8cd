"""`transitfit3 run`, as a process where that matters."""

import signal
import subprocess
import sys
import time

import pytest
import yaml
from fits import settings_of

from transitfit3 import Result
from transitfit3.cli import main


def config_in(folder, **changes):
    (folder / "fit.yaml").write_text(yaml.safe_dump(settings_of("kepler-6") | changes))
    return str(folder / "fit.yaml")


def test_a_config_error_needs_no_numerical_library(tmp_path):
    script = "import sys, transitfit3.cli as c; print(c.main(sys.argv[1:]), 'numpy' in sys.modules)"
    command = [sys.executable, "-c", script, "run", config_in(tmp_path, smapler={})]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == "2 False\n"
    assert "fit.yaml, line 8" in done.stderr
    assert "Did you mean 'sampler'?" in done.stderr


def test_an_unconverged_fit_is_written_and_marked(tmp_path, capsys):
    config = config_in(tmp_path, sampler={"max_steps": 20}, output="out")
    assert main(["run", config]) == 3
    shown = capsys.readouterr()
    assert "NOT CONVERGED" in shown.out
    assert "Warning: The fit has not converged" in shown.err
    assert "did not converge" in (tmp_path / "out/parameters.tex").read_text()
    assert "NOT CONVERGED" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert main(["run", config]) == 2


def test_only_an_interrupt_is_taken_out_of_numbas_wrapping(monkeypatch, capsys):
    wrapped = SystemError()

    def read(path):
        raise SystemError from wrapped

    monkeypatch.setattr("transitfit3.config.document.Document.read", read)
    with pytest.raises(SystemError):
        main(["run", "fit.yaml"])
    wrapped.__cause__ = KeyboardInterrupt()
    assert main(["run", "fit.yaml"]) == 130
    assert "Interrupted. Go on with --resume." in capsys.readouterr().err


@pytest.mark.slow
def test_a_fit_survives_real_kills(tmp_path, kepler_6):
    command = [
        sys.executable,
        "-m",
        "transitfit3",
        "run",
        config_in(tmp_path, output="out"),
        "--resume",
    ]
    kills = [("config.resolved.yaml", signal.SIGKILL), ("chain.h5", signal.SIGINT)]
    kills += [
        ("chain.h5", signal.SIGKILL),
        ("posterior.ecsv", signal.SIGKILL),
        ("folded.png", signal.SIGKILL),
    ]
    for name, how in kills:
        path, began = tmp_path / "out" / name, time.time()
        process = subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        while process.poll() is None and not (path.exists() and path.stat().st_mtime > began):
            time.sleep(0.01)
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == (130 if how == signal.SIGINT else -how)
        assert not (tmp_path / "out/summary.json").exists()
    subprocess.run(command, check=True, capture_output=True)
    assert Result.load(tmp_path / "out").summary["planets"] == kepler_6.summary["planets"]
