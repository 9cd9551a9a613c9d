// Without `buffers`, nothing says which numbers are counts or ends. Runs that stay within their memory teach it.
import type { Random } from '../../core/random.js';
import type { Draft, Variable } from './draft.js';

const STYLES = ['any', 'count', 'end'] as const;
const [LEAST_WEIGHT, MOST_WEIGHT] = [1, 60];

export class Habits {
  private readonly variables: Variable[];
  /** For each variable: a weight for each style, and the style that was last chosen. */
  private readonly weights: number[][];
  private readonly chosen: number[] = [];

  constructor(
    private readonly draft: Draft,
    scalars: readonly Variable[],
  ) {
    this.variables = scalars.filter((each) => each !== draft.room && each.size === 8 && !each.isFloat);
    this.weights = this.variables.map(() => [20, 10, 5]);
  }

  /** Makes some of the draft's numbers fit its room, once its pointers have been chosen. */
  apply(random: Random): void {
    const { draft } = this;
    const room = draft.numberAt((draft.room as Variable).at);
    for (const [index, variable] of this.variables.entries()) {
      const weights = this.weights[index];
      let left = random.below(weights.reduce((sum, weight) => sum + weight));
      this.chosen[index] = weights.findIndex((weight) => {
        left -= weight;
        return left < 0;
      });
      const style = STYLES[this.chosen[index]];
      const count = random.below(4) === 0 ? random.below(room + 1) : room;
      if (style === 'count') draft.setNumber(variable, count);
      if (style === 'end') draft.setNumber(variable, draft.numberAt(random.pick(draft.pointers).at) + count * 8);
    }
  }

  learn(stayedWithin: boolean): void {
    for (const [index, style] of this.chosen.splice(0).entries()) {
      const weight = this.weights[index][style];
      this.weights[index][style] = stayedWithin
        ? Math.min(MOST_WEIGHT, weight + 1)
        : Math.max(LEAST_WEIGHT, (3 * weight) >> 2);
    }
  }
}
