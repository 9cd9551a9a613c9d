import { hex } from '../../core/bytes.js';
import type { Mode } from '../../core/source.js';
import type { Variable } from '../global-layout.js';
import { runtimeHelper } from '../runtime/index.js';
import { demangle } from './demangle.js';
import type { DebugInfo } from './dwarf/index.js';
import { type BinaryFile, type ElfSymbol, holdsVariables, type Section } from './file.js';
import type { Extent } from './trace.js';

type Described = BinaryFile & { debugOf(symbol: ElfSymbol): DebugInfo };

/** Assembly often leaves its labels without a type. */
export function isCode({ name, kind, section, address }: ElfSymbol): boolean {
  // A linker gives its own marks, such as `_end`, to the last section, whatever that is.
  const isInside = section?.executable === true && address <= section.address + section.size;
  return name !== '' && isInside && ['function', 'indirect', 'none'].includes(kind);
}

export function isVariable({ kind, size, section, place }: ElfSymbol): boolean {
  return place === 'common' || (kind === 'object' && size > 0 && section !== undefined && holdsVariables(section));
}

/** A weak symbol that nothing defines. A linker that finds one in a library copies its type from there. */
export function isNull({ weak, place, kind, name }: ElfSymbol, mode: Mode): boolean {
  return weak && place === 'undefined' && kind === 'none' && runtimeHelper(name, mode) === undefined;
}

/** The functions and data in a section that is loaded at `base`. Code is covered whole, named or not. */
export function extentsOf(section: Section, symbols: readonly ElfSymbol[], base: bigint): Extent[] {
  const sectionEnd = section.address + section.size;
  const extent = (from: number, to: number, name: string, symbol?: ElfSymbol): Extent => ({
    start: base + BigInt(from - section.address),
    end: base + BigInt(Math.min(to, sectionEnd) - section.address),
    name,
    kind: section.executable ? 'function' : 'data',
    symbol,
  });
  const named = symbols
    .filter((symbol) => (section.executable ? isCode(symbol) && (symbol.size > 0 || !symbol.local) : symbol.size > 0))
    .filter(({ address }) => address >= section.address && address < sectionEnd)
    .sort((a, b) => a.address - b.address || Number(a.local) - Number(b.local) || a.name.length - b.name.length)
    .filter((symbol, index, all) => symbol.address !== all[index - 1]?.address);
  const extents: Extent[] = [];
  let covered = section.address;
  for (const [index, symbol] of named.entries()) {
    if (section.executable && covered < symbol.address) extents.push(extent(covered, symbol.address, ''));
    const next = named[index + 1]?.address ?? sectionEnd;
    covered = symbol.size > 0 ? Math.min(symbol.address + symbol.size, next) : next;
    const name = symbol.name.startsWith('.L') ? '' : demangle(symbol.name).name;
    extents.push(extent(symbol.address, covered, name, symbol));
  }
  if (section.executable && covered < sectionEnd) extents.push(extent(covered, sectionEnd, ''));
  return extents;
}

/** The function at an address of a linked file. If it has no symbol, it gets one, which reaches to the next function. */
export function functionAt(file: BinaryFile, address: number): ElfSymbol | undefined {
  const known = file.symbols.find(
    (symbol) => isCode(symbol) && symbol.kind !== 'indirect' && symbol.address === address,
  );
  const section = file.sections.find(
    (each) => each.executable && address >= each.address && address < each.address + each.size,
  );
  if (known || !section) return known;
  const starts = [...file.symbols.filter(isCode).map((symbol) => symbol.address), ...(file.functionStarts?.() ?? [])];
  const end = starts.reduce(
    (least, start) => (start > address && start < least ? start : least),
    section.address + section.size,
  );
  const symbol: ElfSymbol = {
    name: hex(address),
    kind: 'function',
    local: true,
    weak: false,
    address,
    size: end - address,
    section,
    place: 'section',
  };
  file.symbols.push(symbol);
  return symbol;
}

export function symbolsBySection(file: BinaryFile): (section: Section) => ElfSymbol[] {
  const groups = new Map<Section | undefined, ElfSymbol[]>(file.sections.map((section) => [section, []]));
  for (const symbol of file.symbols) groups.get(symbol.section)?.push(symbol);
  return (section) => groups.get(section) ?? [];
}

export function sourceName(symbol: string): string {
  return demangle(symbol).name.replaceAll('(anonymous namespace)::', '');
}

/** gcc calls a static inside `f` "count.0" and clang "f.count"; each also numbers what its optimiser has split. */
function nameOf(symbol: ElfSymbol, file: Described): { name: string; vague: boolean } {
  const name = sourceName(symbol.name).replace(/^([\w$]+)\.([A-Za-z_$][\w$]*)(?=\.\d|$)/, '$1::$2');
  const numbered = /^([\w$]+)\.\d+$/.exec(name);
  const owner = numbered && file.debugOf(symbol).ownerOf(symbol);
  return owner ? { name: `${owner}::${numbered[1]}`, vague: false } : { name, vague: /\.\d+$|^\./.test(name) };
}

/**
 * The name by which each writable variable is matched across sides, whichever compiler and language it came from.
 * A static inside the entry function goes by its bare name, since the sides may call that function differently.
 */
export function variableNames(file: Described, entry: ElfSymbol): Map<ElfSymbol, Pick<Variable, 'name' | 'vague'>> {
  const names = new Map(file.symbols.filter(isVariable).map((symbol) => [symbol, nameOf(symbol, file)]));
  const fileScope = new Set(file.symbols.map(({ name }) => sourceName(name)));
  const inEntry = `${sourceName(entry.name)}::`;
  const holders = new Map<string, { name: string; vague: boolean }>();
  for (const [index, named] of [...names.values()].entries()) {
    const bare = named.name.slice(inEntry.length);
    if (named.name.startsWith(inEntry) && !fileScope.has(bare)) named.name = bare;
    const holder = holders.get(named.name);
    if (holder) {
      holder.vague = true;
      Object.assign(named, { name: `${named.name}.${index}`, vague: true });
    } else holders.set(named.name, named);
  }
  return names;
}
