// What a loaded file's sections and relocations say about how it depends on its addresses.
import type { Section as LoadedSection } from '../../core/program.js';
import { type ElfSymbol, holdsVariables, type Section } from './file.js';

export type Traits = Omit<LoadedSection, 'start' | 'end'>;

/** Where each string or constant of a merged section begins. Strings that are aligned have zeros between them. */
function mergedOffsets({ merged, bytes, alignment }: Section): number[] {
  if (!merged) return [];
  const { entrySize, strings } = merged;
  const isZero = (at: number): boolean => bytes.subarray(at, at + entrySize).every((byte) => byte === 0);
  const offsets: number[] = [];
  for (let at = 0; at < bytes.length; at += entrySize) {
    const isPadding = at % Math.max(alignment, 1) !== 0 && isZero(at);
    if (!strings || at === 0 || (isZero(at - entrySize) && !isPadding)) offsets.push(at);
  }
  return offsets;
}

/** gcc keeps unoptimised strings among other constants, with no labels. Each begins where a relocation points. */
function stringOffsets(section: Section, symbols: readonly ElfSymbol[], pointedAt: readonly number[]): number[] {
  const isNamed = (offset: number): boolean =>
    symbols.some(({ name, kind, address, size }) => {
      const into = section.address + offset - address;
      return name !== '' && kind !== 'section' && into >= 0 && (size === 0 || into < size);
    });
  if (section.executable || section.writable || section.merged) return [];
  return pointedAt.filter((offset) => section.bytes[offset - 1] === 0 && !isNamed(offset));
}

/** Of a section that is loaded at `base`. `pointedAt` has the offsets in it that relocations are meant for. */
export function traitsOf(
  section: Section,
  symbols: readonly ElfSymbol[],
  base: bigint,
  pointedAt: readonly number[] = [],
): Traits {
  const labels = section.executable ? [] : symbols.filter(({ name }) => name.startsWith('.L'));
  const offsets = new Set([
    ...mergedOffsets(section),
    ...stringOffsets(section, symbols, pointedAt),
    ...labels.map(({ address }) => address - section.address),
  ]);
  const inside = [...offsets].filter((offset) => offset >= 0 && offset < section.size).sort((a, b) => a - b);
  return {
    writable: holdsVariables(section) || (section.writable && section.executable),
    alignment: Math.max(section.alignment, 1),
    ...(inside.length > 0 ? { anonymousData: inside.map((offset) => base + BigInt(offset)) } : {}),
  };
}

/**
 * The offset in its section of what a relocation is meant for. A named symbol says so, whatever the addend. In place
 * of a local one, assemblers write the section and add the symbol's offset to the addend, so only that is left to go by.
 */
export function meantOffset(symbol: ElfSymbol, section: Section, addend: bigint): number {
  const offset = symbol.address - section.address + (symbol.kind === 'section' ? Number(addend) : 0);
  return Math.max(0, Math.min(offset, section.size - 1));
}
