// Hands the checker's duties to the solver.
import type { Ledger } from '../counters/ledger.js';
import { type Decision, decide, decideQuickly } from '../solve/index.js';
import { partOf } from '../symbolic/budget.js';
import type { Term } from '../terms/index.js';
import type { Duty } from './check.js';
import { spread } from './extremes.js';
import { conjunctsOf, type Setting } from './setting.js';
import { Simplifier } from './simplify.js';
import { elementwise } from './summands.js';

const NO_INPUT: Decision = { kind: 'none', step: 'counting' };

export class Discharger {
  private readonly simplifiers = new Map<Ledger, Simplifier>();
  /** Conditions that no input meets, whatever its case. */
  private readonly refuted = new Set<Term>();
  private readonly dataAssumptions: Term[];

  constructor(
    private readonly setting: Setting,
    private readonly seed: number,
  ) {
    this.dataAssumptions = setting.world.oracle.assumptions.flatMap(conjunctsOf).filter((each) => setting.isData(each));
  }

  /** Whether it is plain that no input of the ledger meets the condition. */
  isPlainlyFalse(ledger: Ledger, condition: Term): boolean {
    const rest = this.remainder(ledger, condition);
    if (!rest) return true;
    if (decideQuickly({ assumptions: [], violation: rest }).kind !== 'none') return false;
    this.refuted.add(rest);
    return true;
  }

  /** The data alone are tried first, since the counters seldom matter and make the question much larger. */
  async discharge({ link, condition }: Duty, deadline: number): Promise<Decision> {
    const { ledger } = link.step;
    const violation = this.remainder(ledger, condition);
    if (!violation) return NO_INPUT;
    const options = { deadline, seed: this.seed };
    const alone =
      (await this.byElement(violation, deadline)) ?? (await decide({ assumptions: [], violation }, options));
    if (alone.kind === 'none') this.refuted.add(violation);
    if (alone.kind !== 'found') return alone;
    const assumed = (link.step.assumed ?? []).map((each) => this.remainder(ledger, each.not())?.not() ?? each.like(1));
    const data =
      assumed.length > 0
        ? await decide({ assumptions: [...assumed, ...this.plainAssumptions], violation }, options)
        : alone;
    if (data.kind !== 'found') return data;
    const assumptions = [...assumed, ...this.assumptionsOf(ledger)];
    const whole = await decide({ assumptions, violation }, options);
    const { unknowns, budget } = this.setting.world;
    const agreements = whole.kind === 'found' ? unknowns.agreements([violation, ...assumptions], budget) : [];
    return agreements.length > 0 ? decide({ assumptions: [...assumptions, ...agreements], violation }, options) : whole;
  }

  private async byElement(violation: Term, deadline: number): Promise<Decision | undefined> {
    const open = elementwise(this.setting, violation)?.filter((each) => !this.refuted.has(each));
    if (!open) return undefined;
    const any = open.reduce((all, each) => all.or(each), violation.like(0));
    const decision = await decide(
      { assumptions: [], violation: any },
      { deadline: partOf(deadline, 0.3), seed: this.seed },
    );
    if (decision.kind !== 'none') return undefined;
    for (const each of open) this.refuted.add(each);
    return decision;
  }

  /** The quantifiers that are simply assumed. */
  private get plainAssumptions(): Term[] {
    return this.setting.world.oracle.assumptions.flatMap(conjunctsOf).filter(({ op }) => op === 'variable');
  }

  assumptionsOf(ledger: Ledger): Term[] {
    return [...ledger.conditions, ...this.dataAssumptions];
  }

  /** What is left of the condition once the ledger has had its say, unless that is plainly false. */
  private remainder(ledger: Ledger, condition: Term): Term | undefined {
    const simplifier = this.simplifiers.get(ledger) ?? new Simplifier(this.setting, ledger);
    this.simplifiers.set(ledger, simplifier);
    return ledger.unlessImpossible(() => {
      const rest = spread(simplifier.simplify(condition));
      const isFalse = (part: Term): boolean => !this.setting.isData(part) && ledger.proves(part.not());
      return rest.known === 0n || this.refuted.has(rest) || conjunctsOf(rest).some(isFalse) ? undefined : rest;
    });
  }
}
