// The facts that an invariant is tried with, besides those that the code asks about.
import { Form } from '../../counters/form.js';
import type { Term } from '../../terms/index.js';
import type { Setting } from '../setting.js';
import type { Plan } from '../steps.js';
import type { Arrival } from './arrival.js';
import type { Counters } from './counters.js';
import type { Template } from './ranges.js';

/** Each counter by itself, and what is known of the inputs on first coming here. */
export function ownTemplates(
  { setting, plan }: { setting: Setting; plan: Plan },
  counters: Counters,
  arrivals: readonly Arrival[],
): Template[] {
  const columns = [...counters.values].flatMap(([column, value]) =>
    setting.isFixedForm(value) ? [] : Form.of(column),
  );
  const inputs = [...(arrivals.length === 1 ? arrivals[0].step.ledger.literals.values() : [])].map(({ form }) => form);
  const fixed = inputs.filter(
    (form) =>
      setting.isFixedForm(form) &&
      form.atoms.every((atom) => !setting.atoms.leavesOf(atom).some((leaf) => setting.isData(leaf))),
  );
  // A search moves its limits by amounts that are not linear, so what is asked about them is of no use.
  const limits = plan.splitsData ? [...columns, ...[...setting.root.literals.values()].map(({ form }) => form)] : [];
  const pairs = columns.flatMap((column) => limits.map((other) => column.minus(other)));
  const rounds = counters.variables.flatMap(({ atom }) => counters.inColumns(Form.of(atom)) ?? []);
  return [...columns, ...rounds, ...fixed, ...pairs, ...counters.overhangs(arrivals[0])]
    .filter(({ known }) => known === undefined)
    .map((form) => ({ form: form.primitive.unit, thresholds: new Set() }));
}

/** That two buffers which may overlap do not, and what else is known of the inputs and is no literal. */
export function conditionsAt(setting: Setting, { step: { ledger } }: Arrival): Term[] {
  const { buffers } = setting.world;
  const apart = (buffers?.blocks ?? []).flatMap((block) =>
    [...(block.overlaps ?? [])]
      .filter(({ name }) => name < block.name)
      .map((other) => {
        const [a, b] = [block, other].map((each) => buffers?.extentsOf(each)[0].hull as Term[]);
        return a[0].width === b[0].width ? a[1].sle(b[0]).or(b[1].sle(a[0])) : a[0].lift(1, 0n);
      }),
  );
  return [
    ...apart,
    ...ledger.compound.filter((each) => setting.isFixed(each) && !setting.root.compound.includes(each)),
  ];
}
