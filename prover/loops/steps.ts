// All that can happen from the states of an invariant, up to the next places at which the sides are looked at.

import type { Ledger } from '../counters/ledger.js';
import type { SymbolicMachine } from '../symbolic/machine.js';
import type { Term } from '../terms/index.js';
import type { Bookkeeping, Order } from './bookkeeping.js';
import { type Copies, copiesAt } from './carried.js';
import { Case } from './case.js';
import type { Heads } from './heads.js';
import { type Invariant, keyOf, type Whereabouts } from './invariant.js';
import { type Brake, runLeg, type Stop } from './leg.js';
import { paceFor } from './pace.js';
import { type Setting, Stuck } from './setting.js';

/** When the follower has finished, the leader is given so many more legs to finish too. */
const MOST_EXTRA_LEGS = 2;

export class TooManyCases extends Stuck {}

/** One way to pair the sides' loops. */
export interface Plan extends Order {
  leader: number;
  heads: readonly Heads[];
  /** Whether a loop's first round is taken along with the way into it. */
  peels: boolean;
  splitsData: boolean;
  /** From one invariant. */
  mostCases: number;
  /** Whether float arithmetic is worked out, and not left as unknown functions. */
  exactFloats: boolean;
}

/** The inputs of a ledger that meet each stop's condition take each side to that stop. */
export interface Step {
  ledger: Ledger;
  /** By side. */
  machines: SymbolicMachine[];
  stops: Stop[];
  /** When both sides have finished: the condition under which that breaks the claim. */
  failure?: Term;
  choices?: readonly Term[];
  /** By side, unless they have both finished. */
  copies?: Copies[];
  /** What `assume` says of the elements that have been read. */
  assumed?: Term[];
}

export interface Hooks {
  books: Bookkeeping;
  onDoubt(): void;
  /** May split the case, so as to make a step easier to describe. */
  refine(current: Case, stops: readonly Stop[]): void;
}

export function ledgerOf({ root }: Setting, invariant: Invariant | undefined): Ledger {
  return (invariant?.facts ?? []).reduce<Ledger>((ledger, fact) => ledger.assuming(fact), root);
}

/** Gives the steps of one case at a time. Together they take in every state of the invariant, or else of the start. */
export function* stepsFrom(setting: Setting, plan: Plan, from: Invariant | undefined, hooks: Hooks): Generator<Step[]> {
  const pending = [ledgerOf(setting, from)];
  for (let count = 0; pending.length > 0; count++) {
    if (count > plan.mostCases) throw new TooManyCases('it can go on in too many ways');
    const current = new Case(
      setting,
      pending.pop() as Ledger,
      pending,
      plan.splitsData,
      hooks.onDoubt,
      hooks.books.arrays,
    );
    setting.world.steering = current;
    let steps: Omit<Step, 'ledger'>[] | undefined;
    try {
      const found = stepsOfCase(setting, plan, from, current, hooks);
      if (found.some(({ failure }) => !failure)) current.ledger = current.ledger.sharpened();
      steps = found;
    } catch (caught) {
      const { ledger } = current;
      const isMoot = caught instanceof Stuck && !ledger.unlessImpossible(() => ledger.sharpened());
      if (!isMoot && !ledger.isShownImpossibleBy(caught)) throw caught;
    } finally {
      setting.world.steering = undefined;
    }
    // What was worked out before a split holds for each half.
    if (steps) yield steps.map((step) => ({ ...step, ledger: current.ledger }));
  }
}

function stepsOfCase(
  setting: Setting,
  plan: Plan,
  from: Invariant | undefined,
  current: Case,
  hooks: Hooks,
): Omit<Step, 'ledger'>[] {
  const { attempt } = setting;
  const sides = attempt.machines.length;
  const placeOf = (side: number): Whereabouts | undefined => from?.places[side];
  const leader = typeof placeOf(plan.leader) === 'string' && sides === 2 ? 1 - plan.leader : plan.leader;
  const cutOf = (side: number): Stop['cut'] => {
    const place = placeOf(side);
    return typeof place === 'object' ? plan.heads[side].cutsOf(place.flow).get(place.place) : undefined;
  };
  const start = hooks.books.starting(current, from);
  const leg = (side: number, brakeFor: (machine: SymbolicMachine) => Brake): [SymbolicMachine, Stop[]] => {
    const machine = start.machine(side);
    const stops = runLeg(machine, placeOf(side), plan.heads[side], brakeFor(machine), () =>
      hooks.books.arrays?.nextRound(machine),
    );
    if (stops.length === 0) throw new Stuck('no input gets past it', [side, machine.instruction.address]);
    return [machine, stops];
  };
  for (let extra = 0; ; extra++) {
    const seen = new Set([cutOf(leader)]);
    let passed = 0;
    const [machine, stops] = leg(leader, () => (cut, hasMoved) => {
      const isNew = !seen.has(cut) && !cut.isOuter;
      seen.add(cut);
      return (hasMoved || !from) && !(plan.peels && isNew) && passed++ >= extra;
    });
    const pairs = stops.flatMap((stop): Omit<Step, 'ledger'>[] => {
      if (sides === 1) return [{ machines: [machine], stops: [stop] }];
      const wentRound = from !== undefined && keyOf(stop.place) === keyOf(from.places[leader]);
      const [other, followed] = leg(1 - leader, (follower) =>
        paceFor(
          setting,
          current,
          { machine, stop, wentRound },
          { machine: follower, cut: cutOf(1 - leader), held: start.held(1 - leader) },
        ),
      );
      const inOrder = <T>(first: T, second: T): T[] => (leader === 0 ? [first, second] : [second, first]);
      return followed.map((each) => ({ machines: inOrder(machine, other), stops: inOrder(stop, each) }));
    });
    const lags = pairs.every(({ stops: pair }) => pair[leader].cut && sides === 2 && !pair[1 - leader].cut);
    if (lags && extra < MOST_EXTRA_LEGS && typeof placeOf(1 - leader) !== 'string') continue;
    return pairs.map(({ machines, stops: reached }) => {
      const { books } = hooks;
      const common = { machines, assumed: books.instances(current, machines) };
      if (reached.every(({ cut }) => !cut))
        return { ...common, stops: reached, failure: books.failure(current, machines, reached) };
      hooks.refine(current, reached);
      const copies = machines.map((each, side) => copiesAt(setting, each, reached[side], start.held(side)));
      return { ...common, copies, choices: [...current.choices], stops: books.advance(current, machines, reached) };
    });
  }
}
