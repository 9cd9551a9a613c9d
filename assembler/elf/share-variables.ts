// The variables of a linked file, which keep their addresses.
import { type AddressRange, contains, type Global } from '../../core/program.js';
import { alignmentAt, globalMismatch, type Variable } from '../global-layout.js';
import type { ElfSymbol, Section } from './file.js';
import type { Image } from './image.js';
import type { Extent, Trace } from './trace.js';

type Naming = Pick<Variable, 'name' | 'vague' | 'padded'>;

/** A section of variables, or the part of it that is loaded. */
export interface LoadedVariables extends AddressRange {
  section: Section;
  /** Where the whole section starts. */
  base: bigint;
  extents: readonly Extent[];
}

/** All of `.data` and `.bss` is free, named or not. What the entry uses must be the same in the other sides. */
export function shareVariables(
  image: Image,
  loaded: LoadedVariables,
  names: ReadonlyMap<ElfSymbol, Naming>,
  traced: Trace,
): void {
  const { section, base, extents } = loaded;
  const share = ({ start, end }: AddressRange, naming: Naming, isUsed: boolean): void => {
    const global: Global = { name: naming.name, start, end, alignment: alignmentAt(Number(start), section.alignment) };
    image.globals.push(global);
    if (!isUsed) return;
    const variable = { ...naming, alignment: global.alignment, offset: 0, size: Number(end - start) };
    const problem = image.layout.adopt(variable, start, image.file);
    if (problem) throw globalMismatch(problem, image.at);
    image.symbols.set(global.name, start);
  };
  let covered = loaded.start;
  for (const extent of [...extents.filter(({ symbol, start }) => symbol && contains(loaded, start)), undefined]) {
    const gap = { start: covered, end: extent?.start ?? loaded.end };
    if (gap.start < gap.end) {
      const isUsed = [...traced.references].some((at) => contains(gap, at));
      share(gap, { name: `${section.name}+${gap.start - base}`, vague: true }, isUsed);
    }
    if (!extent?.symbol) continue;
    const named = names.get(extent.symbol) ?? { name: extent.name, vague: true };
    share(extent, { ...named, padded: extent.symbol.padded }, traced.reached.has(extent));
    covered = extent.end;
  }
}
