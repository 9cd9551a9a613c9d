import { bitLength, maskOf } from '../../../core/bits/operations.js';
import * as limbs from '../../../core/wasm/limbs.js';
import { type Limbs, slice } from '../../../core/wasm/limbs.js';
import { constantLimbs, divideSigned, operate } from '../../../core/wasm/operations.js';
import { type Kernel, WORD, type Word } from '../../../core/wasm/words.js';
import { greatest } from '../../terms/facts.js';
import { postOrder, type Term } from '../../terms/index.js';

/** Part of a variable's value. */
export interface Part {
  low: number;
  value: Word;
}

/** A value made of parts that do not overlap, and zero elsewhere. */
export function joinParts(kernel: Kernel, parts: readonly Part[], width: number): Limbs {
  return parts.reduce(
    (whole, { low, value }) => limbs.bitwise('or', whole, slice([value], -low, width)),
    constantLimbs(kernel, 0n, width),
  );
}

/** The value with the limbs and bits that are zero for every input made plainly so, which shortens a long operation. */
function below(limit: bigint, value: Limbs, width: number): Limbs {
  return width <= WORD ? value : slice(slice(value, 0, Math.max(1, bitLength(limit))), 0, width);
}

function signedDivision({ op, width, args }: Term, a: Limbs, b: Limbs): Limbs {
  const { known } = args[1];
  const fitsWord = ({ facts }: Term): boolean => facts.signedMin >= -(1n << 63n) && facts.signedMax < 1n << 63n;
  if (known !== undefined && known !== 0n && known !== maskOf(width) && args.every(fitsWord)) {
    const [x, y] = [a, b].map(([low]) => low.signed(Math.min(width, WORD)));
    const result = [x.apply(op === 'sdiv' ? 'sdiv' : 'srem', y)];
    return width <= WORD ? slice(result, 0, width) : limbs.signExtend(result, WORD, width);
  }
  return divideSigned(op as 'sdiv' | 'srem', [a, b], width, (magnitude, index) => {
    const { signedMin, signedMax } = args[index].facts;
    return below(greatest(signedMax, -signedMin), magnitude, width);
  });
}

function lowerOperation(kernel: Kernel, term: Term, [a, b, c]: Limbs[]): Limbs {
  const { op, width, args } = term;
  const trimmed = (): [Limbs, Limbs] => [below(args[0].facts.max, a, width), below(args[1].facts.max, b, width)];
  switch (op) {
    case 'constant':
    case 'variable':
      return constantLimbs(kernel, term.known ?? 0n, width);
    case 'extract':
      return slice(a, term.offset, width);
    case 'concat':
      return limbs.bitwise('or', slice(a, -args[1].width, width), slice(b, 0, width));
    case 'sext':
      return limbs.signExtend(a, args[0].width, width);
    case 'ite':
      return limbs.choose(a[0], b, c);
    case 'mul':
      return limbs.multiply(...trimmed(), width);
    case 'udiv':
    case 'urem':
      return limbs.divide(...trimmed(), width)[op === 'udiv' ? 0 : 1];
    case 'sdiv':
    case 'srem':
      return signedDivision(term, a, b);
    default:
      return operate(op, [a, b], args[0].width);
  }
}

/** The words that compute each root. A variable that `inputs` lacks is zero. */
export function lower(kernel: Kernel, roots: readonly Term[], inputs: ReadonlyMap<Term, Limbs>): Limbs[] {
  const values = new Map(inputs);
  const limbsOf = (term: Term): Limbs => values.get(term) as Limbs;
  for (const term of postOrder(roots)) {
    if (!values.has(term)) values.set(term, lowerOperation(kernel, term, term.args.map(limbsOf)));
  }
  return roots.map(limbsOf);
}
