// Guesses at which whole numbers are worth splitting on. Any form over inputs and quotients is a whole number, so a bad
// guess only costs time.
import { type Atom, added, type Form, factorsOf, formOf, keyOf, mapped, rangeOf, reduced, UNIT } from '../forms.js';
import { magnitude, roundDivide } from '../integers/polynomial.js';
import { CARRY_SPAN, type Division, type Numbers } from './numbers.js';
import { spanOf } from './value.js';

/** How many of a form's newest carries are tried as its top. */
const TOPS = 3;
const MAX_NEIGHBOURS = 12;

/** The carries in a form, newest first. */
export function quotientsIn({ divisions }: Numbers, form: Form): Atom[] {
  return [...form.keys()].filter((atom) => divisions.has(atom)).sort((a, b) => b.id - a.id);
}

/** The divisions that `forms` depend on, newest first. */
export function divisionsUnder({ divisions }: Numbers, forms: readonly Form[]): Division[] {
  const found = new Set<Division>();
  const include = (form: Form): void => {
    for (const atom of [...form.keys()].flatMap(factorsOf)) {
      const division = divisions.get(atom);
      if (division) found.add(division);
    }
  };
  forms.forEach(include);
  for (const { dividend } of found) include(dividend.exact);
  return [...found].sort((a, b) => b.quotientAtom.id - a.quotientAtom.id);
}

/** What was cut off the top of a long sum: all that has as much weight in it as one of its last carries. */
export function topsOf(numbers: Numbers, form: Form): Form[] {
  const weights = new Set(quotientsIn(numbers, form).map((atom) => magnitude(form.get(atom) as bigint)));
  return [...weights]
    .slice(0, TOPS)
    .map((weight) => mapped(form, (coefficient, atom) => (atom === UNIT ? 0n : roundDivide(coefficient, weight))));
}

/** The carries between remainders whose dividends are nearly congruent, as when a word is cut before and after a borrow. */
export function carriesBetween(numbers: Numbers, { dividend, modulus, remainder, quotientAtom }: Division): Form[] {
  const others = [...numbers.divisions].filter(
    ([atom, other]) => atom === other.quotientAtom && other.modulus === modulus && atom !== quotientAtom,
  );
  if (others.length > MAX_NEIGHBOURS) return [];
  return others.flatMap(([, other]) => {
    const step = reduced(added(dividend.exact, other.dividend.exact, -1n), modulus);
    const [min, max] = rangeOf(step);
    if (max - min > CARRY_SPAN) return [];
    const gap = added(added(remainder.exact, other.remainder.exact, -1n), step, -1n);
    return [mapped(gap, (coefficient) => coefficient / modulus)];
  });
}

/** For refuting bounds on `goals`, the likeliest first. */
export function directionsFor(numbers: Numbers, goals: readonly Form[]): Form[] {
  const directions = goals.flatMap((goal) => {
    const quotients = quotientsIn(numbers, goal);
    return [
      ...topsOf(numbers, goal),
      ...quotients.slice(0, TOPS).flatMap((atom) => carriesBetween(numbers, numbers.divisions.get(atom) as Division)),
      ...quotients.filter((atom) => spanOf(atom) <= CARRY_SPAN).map((atom) => formOf(atom)),
    ];
  });
  return [...new Map(directions.map((form) => [keyOf(form), form])).values()];
}
