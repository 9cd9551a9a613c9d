import { InputError, type Position } from '../../../core/diagnostic.js';
import { contains, type Program } from '../../../core/program.js';
import type { CodeSource } from '../../../core/source.js';
import { demangle } from '../../elf/demangle.js';
import { symbolsIn } from '../expression.js';
import { quoted } from '../problem.js';
import { branchTarget, mnemonicOf, type Unit } from '../statements.js';
import type { Uses } from './stretches.js';

/** Code that compilers split off from functions, or add of their own accord. */
const SPLIT_OFF = /\.(cold|part|isra|constprop)\b|get_pc_thunk|^__JustMyCode_Default$/;
/** That, and the labels that compilers make for themselves. */
const INCIDENTAL = new RegExp(`^(\\.|L(BB|tmp|func|CPI|JTI|FB|FE|\\d)|\\$L)|${SPLIT_OFF.source}`);

/** What disassemblers call the places that branches go to. */
const TOOL_MADE = /^(LAB|caseD|loc|locret)_/;
/** What a linker puts before a program's own functions. */
const START_UP = /^(_init|_start|deregister_tm_clones)$|@plt/;

type Wanted = Pick<CodeSource, 'at' | 'entry' | 'signatureName'>;

/** The qualified name in a label as compilers decorate it: `_ZN2ns1fEi`, `?f@ns@@YAHH@Z`, `int ns::f(int)`, `_f@4`. */
function plainName(label: string): string {
  if (/^_?_Z/.test(label)) return demangle(label.replace(/^__/, '_')).name;
  const microsoft = /^\?([\w@]+?)@@/.exec(label);
  if (microsoft) return microsoft[1].split('@').reverse().join('::');
  if (label.includes('(')) return /([\w:~]+)(<.*>)?(\[abi:\w+\])?\(/.exec(label)?.[1] ?? label;
  return label.replace(/^[_@]|@@?\d+$|::h[\da-f]{16}$/g, '');
}

function labelsCalled(labels: string[], wanted: string): string[] {
  const squeezed = (text: string): string => text.replace(/\s/g, '');
  const tests: ((label: string) => boolean)[] = [
    (label) => label === wanted,
    (label) => squeezed(label) === squeezed(wanted) || (wanted.includes('(') && label.endsWith(` ${wanted}`)),
    (label) => !INCIDENTAL.test(label) && plainName(label) === wanted,
    (label) => !INCIDENTAL.test(label) && [':', '.'].some((mark) => plainName(label).endsWith(mark + wanted)),
  ];
  return tests.map((test) => labels.filter(test)).find((matches) => matches.length > 0) ?? [];
}

function namedEntry(labels: string[], wanted: string, at: Position): string {
  const found = labelsCalled(labels, wanted);
  if (found.length === 1) return found[0];
  const choices = (found.length > 0 ? found : labels.filter((label) => !INCIDENTAL.test(label))).slice(0, 10);
  const message =
    found.length > 0 ? `several functions are called ${quoted(wanted)}` : `the code has no label ${quoted(wanted)}`;
  throw new InputError(
    'unknown-entry',
    message,
    at,
    choices.length > 0 ? `set "entry" to one of: ${choices.join(', ')}` : 'leave "entry" out',
  );
}

/** The labels that start a function: those that are declared or called, and unused ones that nothing runs into. */
function functionsAmong(labels: string[], unit: Unit, uses: Uses): string[] {
  const starts = new Set([...unit.functions, ...unit.imports]);
  let isCutOff = true;
  let isFirst = true;
  for (const statement of unit.statements) {
    if (statement.kind === 'label') {
      const isUnused = isCutOff && !uses.first.has(statement.name) && !/^[^.]+\.\D/.test(statement.name);
      if (isUnused || isFirst || (unit.isListing && !TOOL_MADE.test(statement.name))) starts.add(statement.name);
    }
    const mnemonic = mnemonicOf(statement);
    if (mnemonic === undefined) continue;
    if (mnemonic === 'call') for (const name of symbolsIn(branchTarget(statement) ?? 0n)) starts.add(name);
    [isFirst, isCutOff] = [false, /^(jmp|ret|hlt|ud2)$/.test(mnemonic)];
  }
  return labels.filter((label) => starts.has(label) && !INCIDENTAL.test(label));
}

/** The start of the code, unless a compiler split that off from a function. */
function firstStart({ symbols, lines: [start] }: Program, labels: string[], unit: Unit, uses: Uses): bigint {
  const leading = labels.filter((label) => (symbols.get(label) as bigint) <= start.address);
  const isSplitOff = leading.some((label) => SPLIT_OFF.test(label));
  const functions = labels.filter(
    (label) => !INCIDENTAL.test(label) && (unit.functions.has(label) || !uses.branchedTo.has(label)),
  );
  const declared = functions.find((label) => unit.functions.has(label));
  const chosen = isSplitOff ? (declared ?? functions[0]) : unit.isListing ? declared : undefined;
  return chosen === undefined ? start.address : (symbols.get(chosen) as bigint);
}

/** The function that the text itself marks as the one to start at. `first` has the names of the one that stands first. */
function evidentEntry(functions: string[], first: string[], unit: Unit): string | undefined {
  const exported = functions.filter((label) => unit.imports.has(label));
  if (exported.length === 1 && first.includes(exported[0])) return exported[0];
  // A disassembly does not say what is exported, and Compiler Explorer hides it.
  const isHidden = exported.length === 0 && (unit.compiled || unit.isListing);
  const isHelper = isHidden
    ? first.some((label) => START_UP.test(label))
    : !first.some((label) => exported.includes(label));
  if (!isHelper) return undefined;
  const usual = (isHidden ? ['main'] : ['_start', 'main', '_main']).find((name) => functions.includes(name));
  return usual ?? (exported.length === 1 ? exported[0] : undefined);
}

type Start = Pick<Program, 'entry' | 'entryCandidates' | 'guessedEntry'>;

export function findEntry(program: Program, unit: Unit, uses: Uses, wanted: Wanted): Start {
  const { symbols, code, lines } = program;
  const { entry: name, signatureName, at } = wanted;
  if (lines.length === 0) throw new InputError('no-code', 'there are no instructions in this code', at);
  const labels = [...symbols]
    .filter(([, address]) => code.some((range) => contains(range, address)))
    .map(([label]) => label);
  const addressOf = (label: string): bigint => symbols.get(label) as bigint;
  // A test's `entry` reaches every side, and a bare snippet has only one place to start.
  if (name !== undefined && labels.length > 0) return { entry: addressOf(namedEntry(labels, name, at)) };
  const entry = firstStart(program, labels, unit, uses);
  const functions = functionsAmong(labels, unit, uses);
  const first = functions.filter((label) => addressOf(label) === entry);
  const others = functions.filter((label) => addressOf(label) !== entry);
  // Code with no label comes before the functions that it calls.
  if (first.length === 0 || others.length === 0) return { entry };
  const signed = signatureName === undefined ? [] : labelsCalled(functions, signatureName);
  if (signed.length === 1) return { entry: addressOf(signed[0]) };
  const evident = evidentEntry(functions, first, unit);
  if (evident) return { entry: addressOf(evident), guessedEntry: evident };
  // Functions that are only there to be called are no rivals.
  const rivals = others.filter((label) => unit.imports.has(label) || unit.compiled || !uses.branchedTo.has(label));
  const guessedEntry = first[0];
  return rivals.length > 0
    ? { entry, guessedEntry, entryCandidates: [guessedEntry, ...rivals] }
    : { entry, guessedEntry };
}
