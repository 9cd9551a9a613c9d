import { type Diagnostic, type Position, warning } from '../../core/diagnostic.js';
import type { Binary, Linked } from '../elf/index.js';
import { sourceName, variableNames } from '../elf/symbols.js';
import { type GlobalLayout, stemOf } from '../global-layout.js';

export interface BuiltSide extends Linked {
  binary: Binary;
  at: Position;
}

/** Whether a side's source speaks of a variable that its object has no writable storage for. */
function hasOptimisedAway({ binary: { text, file, entry } }: BuiltSide, name: string): boolean {
  const stored = [...variableNames(file, entry).values()].map((variable) => stemOf(variable.name));
  return !stored.includes(stemOf(name)) && (text?.text.split(/\W+/).includes(stemOf(name)) ?? false);
}

/** Explains the results that are true of the compiled code, and would surprise someone reading the source. */
export function warningsAboutGlobals(side: BuiltSide, sides: readonly BuiltSide[]): Diagnostic[] {
  const { binary, program, at } = side;
  const { file, entry } = binary;
  if (program.globals.length === 0 || file.kind !== 'object') return [];
  const warnings: Diagnostic[] = [];
  if (file.sections.some(({ name }) => /^\.(init_array|ctors)/.test(name))) {
    const message = 'constructors and dynamic initialisers are not run, so an example finds their globals zero';
    warnings.push(warning('initialiser-not-run', message, at, 'initialise them with constants, or use constexpr'));
  }
  for (const [symbol, { name }] of variableNames(file, entry)) {
    if (!symbol.local || !program.globals.some((global) => global.name === name)) continue;
    if (!sides.some((other) => other !== side && hasOptimisedAway(other, name))) continue;
    const message = `the static "${name}" is writable here, and so free in a proof, but another side has optimised it away`;
    warnings.push(
      warning('static-made-constant', message, at, 'declare it const if it never changes, or drop "static"'),
    );
  }
  return warnings;
}

const ONLY_READS_FIRST = /^(cmp|test|bt|push|call|jmp|i?mul|i?div|v?ldmxcsr|prefetch\w*|f(?!i?st|nst|bst)\w+) /;

function seemsConstant(name: string, side: BuiltSide, sides: readonly BuiltSide[]): boolean {
  const { binary, program } = side;
  const symbol = binary.file.symbols.find((each) => each.place === 'undefined' && sourceName(each.name) === name);
  const declared = symbol && binary.file.ask((debug) => debug.isDeclaredConstant(symbol.name));
  // Sides that all leave it undefined agree for every value that it could have.
  if (
    sides.length > 1 &&
    sides.every((each) => each.program.globals.some((global) => global.name === name && global.declaredOnly))
  )
    return false;
  if (declared !== undefined) return declared;
  // clang does not describe what is only declared.
  const words = binary.text?.text.split(/[;{}()]/).map((statement) => statement.split(/\W+/));
  if (words) return words.some((each) => ['extern', 'const', name].every((word) => each.includes(word)));
  const isTarget = (text: string): boolean =>
    /^[^,]*/
      .exec(text)?.[0]
      .split(/[[\]+]/)
      .includes(name) === true;
  return !program.lines.some(({ text }) => isTarget(text) && !ONLY_READS_FIRST.test(text));
}

/** Marks the globals that no side defines, and that seem to be constants. */
export function markMissingConstants(side: BuiltSide, sides: readonly BuiltSide[], layout: GlobalLayout): void {
  for (const global of side.program.globals) {
    const isMissing = global.declaredOnly && !layout.isDefined(global.name);
    if (isMissing && seemsConstant(global.name, side, sides)) global.missingConstant = true;
  }
}
