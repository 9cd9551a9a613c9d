class Spent extends Error {}

/** Counts operations and not time, so that a step which gives up does so at the same point on every machine. */
export class Effort {
  constructor(private left: number) {}

  spend(operations: number): void {
    this.left -= operations;
    if (this.left < 0) throw new Spent();
  }

  /** The result of `work`, unless it spends all that is left, or more than `most`. */
  attempt<T>(work: () => T, most: number = this.left): T | undefined {
    const kept = Math.max(this.left - most, 0);
    this.left -= kept;
    try {
      return work();
    } catch (caught) {
      if (caught instanceof Spent) return undefined;
      throw caught;
    } finally {
      this.left += kept;
    }
  }
}
