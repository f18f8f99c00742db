from hil.cli.display import print_summary


def test_the_summary_says_what_was_missed(short_run, capsys):
    links = {"fsw": {"missed": 1200, "far_stale": 2}, "board1": {"missed": 1, "retries": 0}}
    print_summary(short_run.summary | {"links": links})
    lines = capsys.readouterr().out.splitlines()
    assert "Link to fsw: 1,200 replies missed their deadline, 2 far stale" in lines
    assert "Link to board1: 1 reply missed its deadline" in lines
