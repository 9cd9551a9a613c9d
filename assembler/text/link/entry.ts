import { InputError, type Position } from '../../../core/diagnostic.js';
import { contains, type Program } from '../../../core/program.js';
import { demangle } from '../../elf/demangle.js';
import { symbolsIn } from '../expression.js';
import { quoted } from '../problem.js';
import { branchTarget, type Unit } from '../statements.js';
import type { Uses } from './stretches.js';

/** Code that compilers split off from functions, or add of their own accord. */
const SPLIT_OFF = /\.(cold|part|isra|constprop)\b|get_pc_thunk|^__JustMyCode_Default$/;
/** That, and the labels that compilers make for themselves. */
const INCIDENTAL = new RegExp(`^(\\.|L(BB|tmp|func|CPI|JTI|FB|FE|\\d)|\\$L)|${SPLIT_OFF.source}`);

/** The qualified name in a label as compilers decorate it: `_ZN2ns1fEi`, `?f@ns@@YAHH@Z`, `int ns::f(int)`, `_f@4`. */
function plainName(label: string): string {
  if (/^_?_Z/.test(label)) return demangle(label.replace(/^__/, '_')).name;
  const microsoft = /^\?([\w@]+?)@@/.exec(label);
  if (microsoft) return microsoft[1].split('@').reverse().join('::');
  if (label.includes('(')) return /([\w:~]+)(<.*>)?(\[abi:\w+\])?\(/.exec(label)?.[1] ?? label;
  return label.replace(/^[_@]|@@?\d+$|::h[\da-f]{16}$/g, '');
}

function namedEntry(labels: string[], wanted: string, at: Position): string {
  const squeezed = (text: string): string => text.replace(/\s/g, '');
  const tests: ((label: string) => boolean)[] = [
    (label) => label === wanted,
    (label) => squeezed(label) === squeezed(wanted) || (wanted.includes('(') && label.endsWith(` ${wanted}`)),
    (label) => !INCIDENTAL.test(label) && plainName(label) === wanted,
    (label) => !INCIDENTAL.test(label) && [':', '.'].some((mark) => plainName(label).endsWith(mark + wanted)),
  ];
  const found = tests.map((test) => labels.filter(test)).find((matches) => matches.length > 0) ?? [];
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
  for (const statement of unit.statements) {
    if (statement.kind === 'label' && (unit.isListing || (isCutOff && !uses.first.has(statement.name))))
      starts.add(statement.name);
    if (statement.kind !== 'instruction') continue;
    const { mnemonic } = statement.instruction;
    if (mnemonic === 'call') for (const name of symbolsIn(branchTarget(statement) ?? 0n)) starts.add(name);
    isCutOff = /^(jmp|ret|hlt|ud2)$/.test(mnemonic);
  }
  return labels.filter((label) => starts.has(label) && !INCIDENTAL.test(label));
}

type Start = Pick<Program, 'entry' | 'entryCandidates'>;

/** The label asked for; else the start of the code, unless a compiler split that off from a function. */
export function findEntry(program: Program, unit: Unit, uses: Uses, wanted: string | undefined, at: Position): Start {
  const { symbols, code, lines } = program;
  if (lines.length === 0) throw new InputError('no-code', 'there are no instructions in this code', at);
  const labels = [...symbols]
    .filter(([, address]) => code.some((range) => contains(range, address)))
    .map(([name]) => name);
  // A test's `entry` reaches every side, and a bare snippet has only one place to start.
  if (wanted !== undefined && labels.length > 0)
    return { entry: symbols.get(namedEntry(labels, wanted, at)) as bigint };
  const [start] = lines;
  const leading = labels.filter((label) => (symbols.get(label) as bigint) <= start.address);
  const isSplitOff = leading.some((label) => SPLIT_OFF.test(label));
  const functions = labels.filter(
    (label) => !INCIDENTAL.test(label) && (unit.functions.has(label) || !uses.branchedTo.has(label)),
  );
  const declared = functions.find((label) => unit.functions.has(label));
  const chosen = isSplitOff ? (declared ?? functions[0]) : unit.isListing ? declared : undefined;
  const entry = chosen === undefined ? start.address : (symbols.get(chosen) as bigint);
  const all = functionsAmong(labels, unit, uses);
  const taken = all.find((label) => symbols.get(label) === entry);
  const others = all.filter((label) => symbols.get(label) !== entry);
  return taken !== undefined && others.length > 0 ? { entry, entryCandidates: [taken, ...others] } : { entry };
}
