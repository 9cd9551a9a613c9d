// The checker. A proof is a set of invariants with all the steps from each, and from the start. However they were found,
// the claim holds if no step goes wrong on the way, each ends in an invariant or with the claim met, and no run can take
// steps for ever.

import { COUNTER_WIDTH } from '../counters/atoms.js';
import { type Literal, literalOf } from '../counters/intervals.js';
import { freeMemoryDiffers } from '../same-memory.js';
import { substitute, type Term } from '../terms/index.js';
import { type Carried, type Holder, type Invariant, keyOf, pathOf, valueIn, type Witness } from './invariant.js';
import { type Setting, Stuck } from './setting.js';
import type { Step } from './steps.js';

export interface Link {
  from: Invariant | undefined;
  step: Step;
  /** Absent when the sides have finished, or when no input takes the step. */
  to?: { invariant: Invariant; witness: Witness };
}

/** No input that takes the step may meet the condition. */
export interface Duty {
  link: Link;
  /** What would be wrong if one did. */
  fault: string;
  condition: Term;
}

export function* dutiesOf(setting: Setting, link: Link): Generator<Duty> {
  const { step, to } = link;
  const always = setting.world.terms.constant(1, 1);
  const taken = step.stops.reduce((all, { when }) => all.and(when), always);
  const duty = (fault: string, condition: Term): Duty[] => (condition.known === 0n ? [] : [{ link, fault, condition }]);
  for (const { exits, accesses } of step.machines) {
    for (const breach of accesses.breaches) yield* duty('an access may be out of bounds', breach);
    for (const { kind, when } of exits) if (kind !== 'next-round') yield* duty('it may fault or leave the code', when);
  }
  if (!to)
    return yield* duty(
      step.failure ? 'the claim may not hold after it' : 'the sides may not leave it together',
      taken.and(step.failure ?? 1),
    );
  requireWellFormed(setting, link.from, step, to.invariant);
  for (const unlike of differences(setting, step, to.invariant, to.witness)) {
    yield* duty('no invariant was found that a round keeps', taken.and(unlike));
  }
  for (const carried of to.invariant.carried) {
    if (!isCarried(setting, step, carried, to.witness))
      yield* duty('a register may not hold the element that it is taken to', taken);
  }
  for (const fact of to.invariant.facts) {
    const required = instanceOf(setting, fact, to.witness);
    if (!step.ledger.proves(required)) {
      yield* duty(
        'its counters may leave their range',
        taken.and(('form' in required ? setting.atoms.conditionOf(required) : required).not()),
      );
    }
  }
  const sides = step.machines.map(({ memory }, side) => ({
    memory,
    view: { cells: step.stops[side].path.cells, time: memory.log.length },
  }));
  if (sides.length === 2)
    yield* duty('a round may leave memory different', taken.and(freeMemoryDiffers(setting.world, sides)));
}

/** The invariant is for this place, has variables of its own alone, and owns up to all that has been stored. */
function requireWellFormed(
  setting: Setting,
  from: Invariant | undefined,
  { stops, machines }: Step,
  to: Invariant,
): void {
  const own = new Set([...to.data, ...to.counters.flatMap((atom) => setting.atoms.leavesOf(atom))]);
  const facts = to.facts.flatMap((fact) =>
    'form' in fact ? fact.form.atoms.flatMap((atom) => setting.atoms.leavesOf(atom)) : fact,
  );
  const variables = setting.world.unknowns.variablesUnder([
    ...to.values.map(({ value }) => value),
    ...to.carried.map(({ nominal }) => nominal),
    ...facts,
  ]);
  const stores = machines.flatMap(({ memory, side }) =>
    memory.log.slice(setting.attempt.machines[side].memory.log.length).filter(({ when }) => when.known !== 0n),
  );
  if (stores.some(({ place }) => place.zone === 'own'))
    throw new Stuck('it stores to its frame or its data at a computed address');
  const isSound =
    stops.every(({ place }, side) => keyOf(place) === keyOf(to.places[side])) &&
    variables.every(
      (variable) => (own.has(variable) && !setting.world.unknowns.meanings.has(variable)) || setting.isFixed(variable),
    ) &&
    [...(from?.written ?? []), ...stores.map(({ place }) => place.block)].every((block) => to.written.has(block));
  if (!isSound) throw new Error('an invariant that does not describe its place');
}

/** When a register or a cell is not what the invariant has for the witness. */
function* differences(
  setting: Setting,
  { stops, ledger }: Step,
  invariant: Invariant,
  witness: Witness,
): Generator<Term> {
  const { attempt, atoms, world } = setting;
  const values = new Map(witness.data);
  for (const [atom, form] of witness.counters) {
    const [low, high] = ledger.range(form, ([least, most]) => least >= atom.low && most <= atom.high);
    if (low < atom.low || high > atom.high) throw new Stuck('a counter may wrap');
    values.set(atoms.leavesOf(atom)[0], atoms.termOf(form, COUNTER_WIDTH));
  }
  for (const [side, { path }] of stops.entries()) {
    const claimed = pathOf(attempt, invariant, side);
    const holders: Holder[] = [
      ...path.values.flatMap((_, slot) =>
        (['values', 'masks'] as const).map((kind) => ({ side, key: '', kind, slot })),
      ),
      ...claimed.cells.differences(path.cells).map((word): Holder => ({ side, key: '', kind: 'cell', ...word })),
    ];
    const pairs = holders.map((holder) =>
      [claimed, path].map((each) => world.terms.of(valueIn(attempt, each, holder))),
    );
    const expected = substitute(
      pairs.map(([value]) => value),
      values,
    );
    for (const [index, [, actual]] of pairs.entries()) {
      const same = expected[index].eq(actual);
      if (same.known === 1n) continue;
      if (setting.isData(same)) yield differsByPiece(pairs[index][0], expected[index], actual);
      else if (!ledger.proves(same)) yield same.not();
    }
  }
}

/** Cut where `shape` is, since only the low part of a register may be a sum or a maximum. */
function differsByPiece(shape: Term, expected: Term, actual: Term): Term {
  if (shape.op !== 'concat') return expected.ne(actual);
  const [high, low] = shape.args;
  return differsByPiece(low, expected.low(low.width), actual.low(low.width)).or(
    differsByPiece(high, expected.high(high.width), actual.high(high.width)),
  );
}

function isCarried(setting: Setting, { stops, copies, ledger }: Step, carried: Carried, witness: Witness): boolean {
  const { attempt, world } = setting;
  const { holder, low, size, block } = carried;
  const address = world.anchors.placed({ block, nominal: instanceOf(setting, carried.nominal, witness) as Term });
  const held = world.terms.of(valueIn(attempt, stops[holder.side].path, holder)).extract(low, 8 * size);
  return held.lanes(8).every((byte, index) => {
    const places = copies?.[holder.side].get(byte) ?? [];
    return places.some((place) => place.block === block && ledger.proves(place.address.eq(address.add(index))));
  });
}

function instanceOf({ atoms, world }: Setting, fact: Literal | Term, witness: Witness): Literal | Term {
  if (!('form' in fact)) {
    const counters = [...witness.counters].map(([atom, form]): [Term, Term] => [
      atoms.leavesOf(atom)[0],
      atoms.termOf(form, COUNTER_WIDTH),
    ]);
    return world.unknowns.substitute([fact], new Map([...witness.data, ...counters]))[0];
  }
  const form = atoms.substitute(fact.form, witness.counters);
  if (!form) throw new Stuck('its counters are not linear');
  return literalOf(form, fact.values);
}
