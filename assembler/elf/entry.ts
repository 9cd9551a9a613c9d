import { InputError, type Position } from '../../core/diagnostic.js';
import { demangle } from './demangle.js';
import type { DebugInfo } from './dwarf/index.js';
import type { ElfFile, ElfSymbol } from './file.js';
import { isCode, sourceName } from './symbols.js';

const MOST_LISTED = 12;

function byKeys<T>(keysOf: (item: T) => number[]): (a: T, b: T) => number {
  return (a, b) => {
    const others = keysOf(b);
    return keysOf(a).reduce((order, key, index) => order || key - others[index], 0);
  };
}

/** Cold parts, clones, thunks and initialisers. */
function isCompilerMade({ name }: ElfSymbol): boolean {
  return /\.|^_GLOBAL__|^_Z(T|\d+__static_init)|^__(cxx|clang)_/.test(name);
}

/** The functions that the user wrote, best candidate for the entry first. */
function ownFunctions(file: ElfFile, debug: DebugInfo): ElfSymbol[] {
  const functions = file.symbols.filter((symbol) => isCode(symbol) && !isCompilerMade(symbol));
  const placed = functions.flatMap((symbol) => {
    const place = debug.placeInSource(symbol);
    return place ? [{ symbol, keys: [Number(symbol.local || symbol.weak), place.unit, place.line, place.column] }] : [];
  });
  if (placed.length > 0) return placed.sort(byKeys(({ keys }) => keys)).map(({ symbol }) => symbol);
  if (functions.some(({ name }) => debug.declaresFunction(name))) return [];
  // The linker puts the user's objects straight after the start-up code, which ends with this function.
  const startUpEnd = functions.find(({ name }) => name === 'frame_dummy')?.address ?? 0;
  const isEarly = (symbol: ElfSymbol): boolean => symbol.address <= startUpEnd || isStartUp(symbol, file);
  return functions.sort(
    byKeys((symbol) => [Number(isEarly(symbol)), Number(symbol.local || symbol.weak), symbol.address]),
  );
}

/** What the C library adds to a linked file. In an object, a `_start` is the user's own. */
function isStartUp({ name }: ElfSymbol, { kind }: ElfFile): boolean {
  return kind !== 'object' && /^_(init|fini|start)$/.test(name);
}

function listed(symbols: readonly ElfSymbol[]): string {
  const names = symbols.slice(0, MOST_LISTED).map(({ name }) => demangle(name).text);
  return names.join(', ') + (symbols.length > MOST_LISTED ? ', ...' : '');
}

/** The function that `wanted` names, as a symbol or as C++ spells it. */
function named(file: ElfFile, wanted: string): ElfSymbol[] {
  const squeeze = (text: string): string => text.replace(/\s+/g, '');
  const spellings: ((symbol: string) => boolean)[] = [
    (symbol) => symbol === wanted,
    (symbol) => squeeze(demangle(symbol).text) === squeeze(wanted),
    (symbol) => squeeze(sourceName(symbol)) === squeeze(wanted),
    (symbol) => `::${sourceName(symbol).replace(/<.*>$/, '')}`.endsWith(`::${wanted}`),
  ];
  const functions = file.symbols.filter(isCode);
  for (const matches of spellings) {
    const found = functions.filter(({ name }) => matches(name));
    const exported = found.filter(({ local }) => !local);
    if (found.length > 0) return distinct(exported.length > 0 ? exported : found);
  }
  return [];
}

function distinct(symbols: readonly ElfSymbol[]): ElfSymbol[] {
  const byAddress = new Map<number, ElfSymbol>();
  for (const symbol of symbols) if (!byAddress.has(symbol.address)) byAddress.set(symbol.address, symbol);
  return [...byAddress.values()];
}

export interface EntryRequest {
  entry?: string;
  signatureName?: string;
  at: Position;
}

export interface Entry {
  entry: ElfSymbol;
  /** The functions that could as well have been meant, when `entry` is a guess. */
  candidates?: string[];
}

/** The function that `entry` names; or else the one that the signature names; or else the first that the user wrote. */
export function findEntry(file: ElfFile, debug: DebugInfo, { entry: wanted, signatureName, at }: EntryRequest): Entry {
  if (wanted === undefined) return guessEntry(file, debug, signatureName, at);
  const found = named(file, wanted);
  if (found.length === 1) return { entry: found[0] };
  if (found.length > 1) {
    throw new InputError(
      'ambiguous-entry',
      `several functions are called "${wanted}"`,
      at,
      `name one of ${listed(found)}`,
    );
  }
  const own = ownFunctions(file, debug);
  const hint = own.length > 0 ? `the code defines ${listed(own)}` : undefined;
  throw new InputError('no-entry', `there is no function called "${wanted}"`, at, hint);
}

function guessEntry(file: ElfFile, debug: DebugInfo, signatureName: string | undefined, at: Position): Entry {
  const bySignature = signatureName === undefined ? [] : named(file, signatureName);
  const own = bySignature.length > 0 ? bySignature : ownFunctions(file, debug);
  const [entry] = own;
  if (!entry) {
    throw new InputError('no-entry', 'the code defines no function to run', at, 'define one, or name one with "entry"');
  }
  const isHelper = ({ local, weak }: ElfSymbol): boolean => local || weak;
  // In assembly, a local symbol with no type is only a label.
  const isRival = (symbol: ElfSymbol): boolean =>
    isHelper(symbol) === isHelper(entry) && (!symbol.local || symbol.kind === 'function') && !isStartUp(symbol, file);
  const rivals = distinct([entry, ...own.filter(isRival)]);
  return rivals.length > 1 ? { entry, candidates: rivals.map(({ name }) => demangle(name).name) } : { entry };
}
