import { InputError, type Position } from '../../core/diagnostic.js';
import { demangle } from './demangle.js';
import type { ElfSymbol } from './file.js';
import type { Inputs, Member } from './inputs.js';
import { functionAt, isCode, sourceName } from './symbols.js';

const MOST_LISTED = 12;

function byKeys<T>(keysOf: (item: T) => number[]): (a: T, b: T) => number {
  return (a, b) => {
    const others = keysOf(b);
    return keysOf(a).reduce((order, key, index) => order || key - others[index], 0);
  };
}

/** Cold parts, clones, thunks, initialisers, and instances from Rust's library. */
function isCompilerMade({ name }: ElfSymbol): boolean {
  return /\.|^_GLOBAL__|^_Z(T|\d+__static_init)|^__(cxx|clang)_/.test(name) || /^(core|alloc)::/.test(sourceName(name));
}

/** A local `main` or `_start` is assembly that has left out `global`. */
function isHelper({ local, weak, name }: ElfSymbol): boolean {
  return (local || weak) && name !== 'main' && name !== '_start';
}

/** What the C library adds to a linked file. */
function isStartUp({ name }: ElfSymbol, { kind }: Inputs): boolean {
  return kind !== 'object' && /^_(init|fini|start)$/.test(name);
}

/** The functions that the user wrote in one file, in their order. */
function writtenIn(functions: ElfSymbol[], file: Inputs, { text }: Member): ElfSymbol[] {
  const placed = functions.flatMap((symbol) => {
    const place = file.debugOf(symbol).placeInSource(symbol);
    return place ? [{ symbol, keys: [place.unit, place.line, place.column] }] : [];
  });
  if (placed.length > 0) return placed.sort(byKeys(({ keys }) => keys)).map(({ symbol }) => symbol);
  if (text && functions.some((symbol) => file.debugOf(symbol).declaresFunction(symbol.name))) return [];
  // The linker puts the user's objects straight after the start-up code, which ends with this function.
  const startUpEnd = functions.find(({ name }) => name === 'frame_dummy')?.address ?? -1;
  const isEarly = (symbol: ElfSymbol): boolean => symbol.address <= startUpEnd || isStartUp(symbol, file);
  const [own, early] = [false, true].map((wanted) =>
    functions.filter((symbol) => isEarly(symbol) === wanted).sort(byKeys(({ address }) => [address])),
  );
  // Without the C library, `_start` is the user's own.
  const hasLibrary = startUpEnd >= 0 || file.format !== 'ELF';
  return own.length > 0 && hasLibrary ? own : [...own, ...early];
}

/** Best candidate for the entry first. Archives count only when there is nothing else. */
function ownFunctions(file: Inputs): ElfSymbol[] {
  const listed = file.members.filter(({ optional }) => !optional);
  const groups = new Map<Member, ElfSymbol[]>(
    (listed.length > 0 ? listed : file.members).map((member) => [member, []]),
  );
  for (const symbol of file.symbols)
    if (isCode(symbol) && !isCompilerMade(symbol)) groups.get(file.memberOf(symbol))?.push(symbol);
  return [...groups]
    .flatMap(([member, functions]) => writtenIn(functions, file, member))
    .sort(byKeys((symbol) => [Number(isHelper(symbol))]));
}

function listed(symbols: readonly ElfSymbol[]): string {
  const names = symbols.slice(0, MOST_LISTED).map(({ name }) => demangle(name).text);
  return names.join(', ') + (symbols.length > MOST_LISTED ? ', ...' : '');
}

/** The function that `wanted` names, as a symbol, as C++ spells it, or by its address in a linked file. */
function named(file: Inputs, wanted: string): ElfSymbol[] {
  const squeeze = (text: string): string => text.replace(/\s+/g, '');
  const spellings: ((symbol: string) => boolean)[] = [
    (symbol) => symbol === wanted || symbol === `${wanted}.ifunc`,
    (symbol) => squeeze(demangle(symbol).text) === squeeze(wanted),
    (symbol) => squeeze(sourceName(symbol)) === squeeze(wanted),
    (symbol) => `::${sourceName(symbol).replace(/<.*>$/, '')}`.endsWith(`::${wanted}`),
  ];
  const atAddress = file.kind !== 'object' && /^0x[\da-f]+$/i.test(wanted) && functionAt(file, Number(wanted));
  if (atAddress) return [atAddress];
  const functions = file.symbols.filter(isCode);
  for (const matches of spellings) {
    const found = functions.filter(({ name }) => matches(name));
    const exported = found.filter(({ local }) => !local);
    if (found.length > 0) return distinct(exported.length > 0 ? exported : found);
  }
  return [];
}

/** Without other names for the same function. */
function distinct(symbols: readonly ElfSymbol[]): ElfSymbol[] {
  const seen = new Map<number, ElfSymbol[]>();
  return symbols.filter((symbol) => {
    const others = seen.get(symbol.address) ?? [];
    seen.set(symbol.address, [...others, symbol]);
    return !others.some(({ section }) => section === symbol.section);
  });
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
  /** There are other functions, if only helpers, and nothing named this one. */
  isGuess?: boolean;
}

/** The function that `entry` names; or else the one that the signature names; or else the first that the user wrote. */
export function findEntry(file: Inputs, { entry: wanted, signatureName, at }: EntryRequest): Entry {
  if (wanted === undefined) return guessEntry(file, signatureName, at);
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
  const own = ownFunctions(file);
  const hint = own.length > 0 ? `the code defines ${listed(own)}` : undefined;
  throw new InputError('no-entry', `there is no function called "${wanted}"`, at, hint);
}

function guessEntry(file: Inputs, signatureName: string | undefined, at: Position): Entry {
  const bySignature = signatureName === undefined ? [] : named(file, signatureName);
  const own = bySignature.length > 0 ? bySignature : ownFunctions(file);
  const [entry] = own;
  if (!entry) {
    throw new InputError('no-entry', 'the code defines no function to run', at, 'define one, or name one with "entry"');
  }
  // In assembly, a local symbol with no type is only a label.
  const isRival = (symbol: ElfSymbol): boolean =>
    isHelper(symbol) === isHelper(entry) && (!symbol.local || symbol.kind === 'function') && !isStartUp(symbol, file);
  const rivals = distinct([entry, ...own.filter(isRival)]);
  const candidates = rivals.length > 1 ? rivals.map(({ name }) => demangle(name).name) : undefined;
  return { entry, candidates, isGuess: distinct(own).length > 1 };
}
