import type { Atom } from '../forms.js';
import type { Division, Numbers } from './numbers.js';
import { minus, plus, type Value } from './value.js';

const MAX_STEPS = 8;

/**
 * Values that are congruent to `value`, starting with itself: each has one more word replaced by what it is the remainder
 * of. Code may reach a small number by way of words that wrap.
 */
export function* unwrappings({ divisions, effort }: Numbers, value: Value, modulus: bigint): Generator<Value> {
  for (let [current, step] = [value, 0]; step < MAX_STEPS; step++) {
    yield current;
    const { size, scale } = current;
    const isWord = (atom: Atom): boolean => {
      const [division, weight] = [divisions.get(atom), size.get(atom) as bigint];
      return division !== undefined && weight % scale === 0n && ((weight / scale) * division.modulus) % modulus === 0n;
    };
    const [word] = [...size.keys()].filter(isWord).sort((a, b) => b.id - a.id);
    if (!word) return;
    const { dividend, remainder } = divisions.get(word) as Division;
    current = plus(current, minus(dividend, remainder), (size.get(word) as bigint) / scale);
    effort.spend(size.size + dividend.size.size);
  }
}
