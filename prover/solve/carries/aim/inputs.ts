// Random inputs to start from.
import { maskOf } from '../../../../core/bits/operations.js';
import type { Random } from '../../../../core/random.js';
import { evaluator, type Model, type Term, variablesOf } from '../../../terms/index.js';
import type { Atom } from '../../forms.js';
import { spanOf } from '../value.js';
import type { Variables } from '../variables.js';

const REDRAWS = 24;
const MAX_BOUND_DEPTH = 24;

/** Of the atoms that are inputs. */
export type Values = ReadonlyMap<Atom, bigint>;
/** One try at an input, by changing `base`. Later rounds may try harder. */
export type Shot = (base: Values, round: number) => Values | undefined;

export function anyValueIn(range: { min: bigint; max: bigint }, random: Random): bigint {
  return range.min + (((spanOf(range) + 1n) * random.uniform(128)) >> 128n);
}

export class Inputs {
  /** The conditions that are small enough to be bounds on the inputs. */
  private readonly bounds: { holds: (model: Model) => boolean; atoms: Atom[] }[];

  constructor(
    private readonly all: Variables,
    given: readonly Term[],
    private readonly random: Random,
  ) {
    this.bounds = given
      .filter(({ depth }) => depth <= MAX_BOUND_DEPTH)
      .map((bound) => {
        const [run, variables] = [evaluator([bound]), variablesOf([bound])];
        const atoms = [...all.inputs].filter(([, { variable }]) => variables.includes(variable));
        return { holds: (model) => run(model)[0] === 1n, atoms: atoms.map(([atom]) => atom) };
      });
  }

  /** The top carries are set only when some words are nearly as large as they can be. */
  draw(): Values {
    const { random } = this;
    const [largeInEight, smallInEight] = [random.pick([0, 0, 4, 7]), random.pick([0, 0, 0, 2])];
    const valueFor = (atom: Atom): bigint => {
      const near = random.uniform(34) & maskOf(random.pick([0, 0, 2, 34])) & spanOf(atom);
      if (random.below(8) < smallInEight) return atom.min + near;
      return random.below(8) < largeInEight ? atom.max - near : anyValueIn(atom, random);
    };
    const values = new Map(Array.from(this.all.inputs.keys(), (atom) => [atom, valueFor(atom)]));
    for (const { holds, atoms } of this.bounds) {
      for (let tries = 0; tries < REDRAWS && atoms.length > 0 && !holds(this.modelOf(values)); tries++) {
        const atom = random.pick(atoms);
        values.set(atom, anyValueIn(atom, random));
      }
    }
    return values;
  }

  modelOf(values: Values): Model {
    return this.all.modelOf((atom) => values.get(atom) as bigint);
  }
}
