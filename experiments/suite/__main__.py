from experiments.study import main
from experiments.suite import ablation, regrets, report

main(report.run, ablation.run, regrets.published, regrets.growth)
