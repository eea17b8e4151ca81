import sys

import pytest

import bootstrap


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs system libraries")
def test_a_user_who_is_not_root_is_given_the_exact_command(monkeypatch, capsys):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("shutil.which", lambda tool: tool == "apt-get")
    assert not bootstrap.provide_system_libraries(
        {"libabsent.so.1": ("libabsent1", "absent"), "libc.so.6": ("libc6", "glibc")}
    )
    message = capsys.readouterr().err
    assert "sudo apt-get install -y libabsent1" in message
    assert "libc6" not in message
