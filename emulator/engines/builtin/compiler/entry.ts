/**
 * Runs from a block, for at most `fuel` instructions, and leaves what it has not used in `FUEL`. It gives the index of
 * a block that gave up or lacked fuel, or `LEFT` when it goes on at `NEXT_ADDRESS`.
 */
export type RegionFunction = (block: number, fuel: number) => number;
export const LEFT = -1;

/** A place at which compiled code can begin. */
export interface Entry {
  address: bigint;
  length: number;
  speculates: boolean;
  run: RegionFunction;
  index: number;
  /** The entries of its region, by their indexes. */
  siblings: readonly Entry[];
}
