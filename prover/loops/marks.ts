// How far into a buffer the stores have come. What lies beyond the mark is as it was at the start.
import type { Block } from '../layout/blocks.js';
import type { Path, SymbolicMachine } from '../symbolic/machine.js';
import type { Located } from '../symbolic/pointers.js';
import type { Term } from '../terms/index.js';
import type { Case } from './case.js';
import { Ghost } from './ghosts.js';
import { type Setting, Stuck } from './setting.js';

export class Marks {
  private readonly marks = new Map<Block, Ghost>();

  /** With `seals`, no store may go below the mark that its step began with, so what lies there is final. With `descends`, a buffer is measured from its end. */
  constructor(
    private readonly setting: Setting,
    private readonly seals: boolean,
    arrays: readonly Block[],
    private readonly descends: boolean,
  ) {
    const { buffers, terms } = setting.world;
    for (const block of buffers?.blocks ?? []) {
      const declared = (buffers?.extentsOf(block) ?? []).map(({ buffer }) => buffer);
      const isWanted = seals || declared.some(({ shape }) => shape === 'string');
      if (isWanted && !block.overlaps?.size && declared.some(({ access }) => access !== 'read')) {
        this.marks.set(block, new Ghost(setting, terms.constant(64, 0)));
      }
    }
    for (const block of arrays) this.marks.set(block, new Ghost(setting, terms.constant(64, 0)));
  }

  /** Whether no store has come to the place, in a state of the first side. */
  isUntouched(path: Path, place: Located): boolean {
    const { steering } = this.setting.world;
    const mark = place.block && this.marks.get(place.block);
    if (!mark || !steering) return false;
    const offset = this.offsetOf(place);
    if (steering.settle(offset.sge(mark.in(path))).known === 1n) return true;
    // What the sides have not stored to an array differs between them.
    if (place.block?.kind === 'array' && !steering.proves(offset.add(place.size).sle(mark.in(path)))) {
      throw new Stuck('it may read more of an array on the stack than it has filled');
    }
    return false;
  }

  /** Whether no later step can store to the place. */
  isFinal(current: Case, path: Path, place: Located): boolean {
    const { block } = place;
    const mark = block && this.marks.get(block);
    if (mark)
      return (
        this.seals && block.kind === 'buffer' && current.proves(this.offsetOf(place).add(place.size).sle(mark.in(path)))
      );
    const neighbours = block?.kind === 'buffer' ? [block, ...(block.overlaps ?? [])] : [];
    const extents = neighbours.flatMap((each) => this.setting.world.buffers?.extentsOf(each) ?? []);
    return extents.length > 0 && extents.every(({ buffer }) => buffer.access === 'read');
  }

  /** Moves the marks of `path` past the machines' stores. */
  advance(current: Case, machines: readonly SymbolicMachine[], path: Path): void {
    const stores = machines.flatMap(({ accesses }) => accesses.uses.filter(({ kind }) => kind === 'write'));
    for (const [block, mark] of this.marks) {
      const before = mark.in(path);
      for (const { place, when } of stores.filter((each) => each.place.block === block)) {
        const [offset, end] = [this.offsetOf(place), this.offsetOf(place).add(place.size)];
        const isBeyond = current.settle(end.sgt(mark.in(path)));
        const isInOrder =
          block.kind === 'array'
            ? isBeyond.known === 0n || (when.known === 1n && current.proves(offset.sle(mark.in(path))))
            : !this.seals || current.proves(offset.sge(before));
        if (isBeyond.known === undefined || !isInOrder) {
          throw new Stuck('it does not store from one end of its buffer to the other, once');
        }
        if (isBeyond.known === 1n) mark.set(path, end);
      }
    }
  }

  private offsetOf({ block, address, size }: Located): Term {
    if (block?.kind === 'array') return address.sub(block.start);
    const buffers = this.setting.world.buffers as NonNullable<Setting['world']['buffers']>;
    const offset = buffers.offsetIn(block as Block, address);
    return this.descends
      ? buffers
          .extentsOf(block as Block)[0]
          .size.sub(offset)
          .sub(size)
      : offset;
  }
}
