from tests.support import cli
from tests.support.files import written
from topologies.io.loading import load_scenario

LINKS = "from,to,Güte,type\na,b,0.9\nb,c,0.3\nc,d,0.9,cable\nx,y,1\n"


def test_the_flags_that_choose_what_is_kept(tmp_path):
    source, out = written(tmp_path, "a.csv", LINKS), tmp_path / "a.yaml"
    flags = "--least-quality 0.5 --column quality=Güte --keep wired --keep components"
    done = cli("import", source, "--out", out, *flags.split(), in_process=True)
    assert load_scenario(out).links == [("a", "b"), ("c", "d"), ("x", "y")]
    assert "under 0.5: b to c (--least-quality 0 keeps it)" in done.stdout
    done = cli("import", source, "--column", "quality", in_process=True)
    assert (done.returncode, "takes NAME=COLUMN" in done.stderr) == (2, True)
