// The two runs of a leak, side by side.
import type { Leak, Refutation, Shown } from '../../runner/results/results.js';

export const RUN_NAMES = ['run 1', 'run 2'];

/** Each input once if the runs share it, and otherwise with both its values. */
export function inputsOfLeak({ input }: Refutation, { second }: Leak): { location: string; values: Shown[] }[] {
  const locations = new Set([...input, ...second.input].map(({ location }) => location));
  return [...locations].map((location) => {
    const [a, b] = [input, second.input].map(
      (all) => all.find((each) => each.location === location)?.value ?? { text: '0' },
    );
    return { location, values: a.text === b.text ? [a] : [a, b] };
  });
}
