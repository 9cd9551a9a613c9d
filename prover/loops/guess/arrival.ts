// One step's coming to a place, as the guessing sees it.

import { SLOTS } from '../../../core/slots.js';
import { type Atom, Form } from '../../counters/form.js';
import type { Block } from '../../layout/blocks.js';
import type { Sample } from '../../symbolic/sample.js';
import { identical } from '../../symbolic/world.js';
import type { Term } from '../../terms/index.js';
import { isGhost } from '../ghosts.js';
import { type Holder, valueIn } from '../invariant.js';
import type { Setting } from '../setting.js';
import { Simplifier } from '../simplify.js';
import type { Step } from '../steps.js';
import { everywhere, type Lattice, restricted } from './lattice.js';

/** A value as a linear form, counted from a block's base if it has one. */
export interface Count {
  block: Block | undefined;
  form: Form;
}

export class Arrival {
  private readonly values = new Map<string, Term>();
  private readonly counts = new Map<string, Count | undefined>();
  private simplifier: Simplifier | undefined;
  private known: Form[] | undefined;

  /** `isForward` is false if it comes from this place, or from one that was first reached after it. */
  constructor(
    private readonly setting: Setting,
    readonly step: Step,
    readonly isForward: boolean,
  ) {}

  /** The slots that are not as they were at the start, and such words of own memory. */
  changed(): Holder[] {
    return this.step.stops.flatMap(({ path }, side) => {
      const start = this.setting.attempt.machines[side].path;
      const slots = (['values', 'masks'] as const).flatMap((kind) =>
        path[kind].flatMap((value, slot): Holder | [] => {
          const key = `${side}_${SLOTS[slot]?.name ?? `ghost${slot}`}${kind === 'masks' ? '_mask' : ''}`;
          return identical(value, start[kind][slot]) ? [] : { side, kind, slot, key };
        }),
      );
      return [
        ...slots,
        ...path.cells.differences(start.cells).map(({ address, size }) => cellHolder(side, address, size)),
      ];
    });
  }

  value(holder: Holder): Term {
    const { attempt, world } = this.setting;
    const value =
      this.values.get(holder.key) ?? world.terms.of(valueIn(attempt, this.step.stops[holder.side].path, holder));
    this.values.set(holder.key, value);
    return value;
  }

  /** A made-up run need not meet the step's conditions, so what they settle is put in first. */
  valueOn(sample: Sample, term: Term): bigint {
    this.simplifier ??= new Simplifier(this.setting, this.step.ledger);
    return sample.value(this.simplifier.simplify(term));
  }

  /** Nothing if the value has data in it, or anything else that is not linear. */
  count(holder: Holder): Count | undefined {
    if (!this.counts.has(holder.key)) {
      const { setting } = this;
      const whole = this.value(holder);
      const value =
        holder.kind === 'cell' || isGhost(holder) ? whole : whole.low(setting.attempt.machines[holder.side].mode);
      this.counts.set(holder.key, this.countOf(value));
    }
    return this.counts.get(holder.key);
  }

  countOf(value: Term): Count | undefined {
    const { setting } = this;
    const anchored = setting.world.anchors.split(value);
    const form = this.step.ledger.read.congruent(anchored?.nominal.sub(anchored.block.start) ?? value);
    const isPlain = (leaf: Term): boolean => !setting.isData(leaf) && (leaf.op === 'variable' || setting.isFixed(leaf));
    const isLinear = form.atoms.every((atom) => setting.atoms.leavesOf(atom).every(isPlain));
    return isLinear ? { block: anchored?.block, form } : undefined;
  }

  /** Forms that are zero, among them those that only follow from pairs of bounds. */
  get equations(): Form[] {
    if (!this.known) {
      const { ledger } = this.step;
      const forms = [...ledger.literals.values()]
        .map(({ form }) => form)
        .filter(({ atoms }) => !atoms.some((atom) => this.isData(atom)));
      const held = [...this.counts.values()].flatMap((count) => count?.form.atoms ?? []);
      const rounded = [...new Set(held)].flatMap((atom) => forms.flatMap((form) => this.roundedBy(atom, form) ?? []));
      const candidates = new Map(
        [...forms, ...rounded, ...held.map(Form.of)].map((form) => [form.primitive.unit.key, form.primitive.unit]),
      );
      this.known = [...candidates.values()].flatMap((form) => {
        const [low, high] = ledger.range(form);
        return low === high && form.known === undefined ? form.minus(low) : [];
      });
    }
    return this.known;
  }

  /** The values that the forms can have together, as far as equations go. */
  latticeOf(columns: readonly Form[]): Lattice {
    const pinned = columns.flatMap((form) => {
      const [low, high] = this.setting.isFixedForm(form) ? this.step.ledger.range(form) : [0n, 1n];
      return low === high ? form.minus(low) : [];
    });
    const involved = new Set([...columns, ...this.equations].flatMap(({ atoms }) => atoms));
    const definitions: Form[] = [];
    for (const atom of involved) {
      const definition = this.setting.atoms.definitionOf(atom);
      for (const each of definition?.atoms ?? []) involved.add(each);
      if (definition && atom.origin.kind === 'quotient') definitions.push(definition);
    }
    const atoms = [...involved];
    const vectorOf = (form: Form): bigint[] => atoms.map((atom) => form.coefficientOf(atom));
    const { point, directions } = [...this.equations, ...pinned, ...definitions].reduce(
      (lattice, form) => restricted(lattice, vectorOf(form), form.constant),
      everywhere(atoms.length),
    );
    const image = (vector: readonly bigint[]): bigint[] =>
      columns.map(({ parts }) => parts.reduce((sum, [atom, factor]) => sum + factor * vector[atoms.indexOf(atom)], 0n));
    return { point: image(point).map((value, i) => value + columns[i].constant), directions: directions.map(image) };
  }

  private isData(atom: Atom): boolean {
    return this.setting.atoms.leavesOf(atom).some((leaf) => this.setting.isData(leaf));
  }

  /** The form, with the dividend of a quotient or a remainder rounded down to a multiple of the divisor. */
  private roundedBy({ origin }: Atom, form: Form): Form | undefined {
    if (origin.kind !== 'quotient' && origin.kind !== 'remainder') return undefined;
    const [[first, factor]] = origin.dividend.parts;
    const times = form.coefficientOf(first);
    const [quotient] = this.setting.atoms.divide(origin.dividend, origin.divisor);
    if (times === 0n || times % factor !== 0n) return undefined;
    return form.plus(origin.dividend, -times / factor).plus(Form.of(quotient), (times / factor) * origin.divisor);
  }
}

export function cellHolder(side: number, address: bigint, size: number): Holder {
  return { side, kind: 'cell', address, size, key: `${side}_${address.toString(16)}_${size}` };
}
