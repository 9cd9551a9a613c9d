// Inputs for which a modular result has words that are all ones or all zeros. The last steps of a reduction work on
// that result, give or take the modulus, and so meet their rare carries there.
import { bitLength, maskOf } from '../../../../core/bits/operations.js';
import type { Random } from '../../../../core/random.js';
import { type Atom, type Form, factorsOf, mapped, reduced, residue } from '../../forms.js';
import { inverse, squareRoot } from '../../integers/residues.js';
import type { Division, Numbers } from '../numbers.js';
import { strideOf } from '../value.js';
import type { Shot, Values } from './inputs.js';

const WORD = 64;

function valueAt(form: Form, values: Values): bigint {
  let total = 0n;
  for (const [atom, weight] of form)
    total += factorsOf(atom).reduce((all, each) => all * (values.get(each) ?? 0n), weight);
  return total;
}

/** The most inputs that the form uses as the digits of one number, each with its place, highest first. */
function digitsIn(form: Form, modulus: bigint, random: Random): [Atom, bigint][] {
  const inputs = [...new Set([...form.keys()].flatMap(factorsOf))];
  const point = new Map(inputs.map((atom) => [atom, random.uniform(WORD)]));
  const moved = (atom: Atom, step: bigint): bigint =>
    valueAt(form, new Map(point).set(atom, (point.get(atom) as bigint) + step));
  const bySlope = new Map(inputs.map((atom) => [residue(moved(atom, 1n) - moved(atom, -1n), modulus), atom]));
  const numbers = Array.from(bySlope.keys(), (slope) => {
    const places = Array.from({ length: bitLength(modulus) }, (_, place) => BigInt(place)).reverse();
    return places.flatMap((place): [Atom, bigint][] => {
      const atom = bySlope.get((slope << place) % modulus);
      return atom ? [[atom, place]] : [];
    });
  });
  return numbers.reduce((a, b) => (b.length > a.length ? b : a), []);
}

function edgeValue(bits: number, random: Random): bigint {
  if (random.below(2) === 0) return random.uniform(1 + random.below(1 + random.below(bits))) * random.pick([1n, -1n]);
  let value = 0n;
  for (let place = 0; place < bits; place += WORD) {
    value = (value << BigInt(WORD)) | random.pick([0n, maskOf(WORD), random.uniform(WORD)]);
  }
  return value & maskOf(bits);
}

/** A root of the polynomial, of degree 1 or 2, that has these values at -1, 0 and 1. */
function rootOf([before, at, after]: readonly bigint[], modulus: bigint): bigint | undefined {
  const [a, b, c] = [residue(after + before - 2n * at, modulus), after - before, 2n * at];
  const root = a === 0n ? 0n : squareRoot(b * b - 4n * a * c, modulus);
  const factor = inverse(a === 0n ? b : 2n * a, modulus);
  return root === undefined || factor === undefined ? undefined : residue((a === 0n ? -c : root - b) * factor, modulus);
}

function shotAt({ divisions, effort }: Numbers, { dividend, modulus }: Division, random: Random): Shot[] {
  const isPlain = (atom: Atom): boolean => factorsOf(atom).every((factor) => !divisions.has(factor));
  const form = mapped(reduced(dividend.exact, modulus), (weight, atom) => (isPlain(atom) ? weight : 0n));
  const digits = digitsIn(form, modulus, random);
  // Montgomery's claim is about the result times a power of two.
  const [scale, bits] = [strideOf(dividend.exact), bitLength(modulus)];
  const withNumber = (base: Values, number: bigint): Values => {
    const values = new Map(base);
    let rest = number;
    for (const [atom, place] of digits) {
      values.set(atom, rest >> place);
      rest -= (rest >> place) << place;
    }
    return values;
  };
  const shot: Shot = (base) => {
    effort.spend(8 * bits + 4 * form.size);
    const wanted = scale * edgeValue(bits, random);
    const root = rootOf(
      [-1n, 0n, 1n].map((number) => valueAt(form, withNumber(base, number)) - wanted),
      modulus,
    );
    return root === undefined ? undefined : withNumber(base, root);
  };
  return digits.length > 0 ? [shot] : [];
}

export function edgeResults(numbers: Numbers, random: Random): Shot[] {
  const odd = [...new Set(numbers.divisions.values())].filter(({ modulus }) => modulus % 2n === 1n);
  return odd.flatMap((division) => shotAt(numbers, division, random));
}
