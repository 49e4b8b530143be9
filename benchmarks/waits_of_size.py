"""How long `size` takes where it must simulate, which is longest among few units in unequal arms."""

from harness import Bench, Rows

FEW_CLUSTERS = "--cluster-size 2 --icc 0.05 --cluster-cv 0.7"
QUESTIONS = (
    f"--units 20 --risks 0.3 --ratio 1:2 {FEW_CLUSTERS}",
    f"--units 20 --risks 0.1 --ratio 1:3 {FEW_CLUSTERS}",
    f"--units 20 --risks 0.3 {FEW_CLUSTERS}",
    "--risks 0.2,0.45 --ratio 1:2 --cluster-size 10 --icc 0.05",
    "--risks 0.2,0.9 --ratio 2:1",
    "--effect-size 1.4 --ratio 1:2",
    "--effect-size 1.8 --ratio 1:3 --alpha 0.01",
    "--effect-size 0.5 --ratio 1:2",
    "--units 21 --event-share 0.8 --ratio 1:2",
    "--hazard-ratio 0.4 --event-share 0.7 --ratio 1:2 --cluster-size 5 --icc 0.05",
    "--hazard-ratio 0.6 --event-share 0.5",
    "--effect-size 1.5 --arms 3 --spreads alike",
    "--effect-size 0.75 --cluster-size 25 --icc 0.05 --arms 3 --ratio 2:1:1",
    "--effect-size 2.5 --arms 3",
)


def waits_of_size(bench: Bench) -> Rows:
    yield ["`mdesign size`", "units", "CPU seconds"]
    for question in QUESTIONS:
        answer = bench.command("size", *question.split())
        yield [f"`{question}`", answer["units"], answer["cpu"]]
