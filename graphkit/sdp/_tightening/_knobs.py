# ruff: noqa
# type: ignore
class K:
    pen = 0.3
    trials = 10
    add = 4
    viol = 0.02
    largest = 7
    fresh = 0.3
    steps = 15
    noise = 0.01
    cpen = 4.0
    reach0 = 12
    reach1 = 4
    reach2 = 200
    roots = 1.0
    hop = 2e-3
    cviol = 0.01
    patience = 6
    minr = 3
    rootpat = 20
    window = 3
    drop = 0
    ppen = 16
    dead = 0.01
    spare = 6
    delta = 0.02
    widest = 128
    realign = (4, 12, 28, 60)
    again = 1.2
    calm = 15
    lag = 3
    rootgain = 0.05
    hope = 3
    weigh = lambda t: abs(t.duals[t.ties.rows]) + 0.01 * t.ties.summed(t.problem.scales)
    noise2=0.0; stiff=1.0; stiffest=10; w0=0.4; fewest=12; rootgain=0.15; patience=10
    realign=(4,8,13,20,28,38,50,65,80,100,130,160,200,300,400,600)
    ratio=0; delta=0.1; viol=1e-3; stiffest=30
    brief=0.3; delta=0.5; steps=15; calm=30
    esc=0.5; delta=0.2; steps=12; weigh=lambda t:t.ties.summed(t.problem.scales)
    conc=5; calm=40
    cpen=10.; roots=.3; reach1=6; reach2=400
    pol=2; grow=1.7; longest=400; cw=.2; steps=12
