// What can be settled only once every label of the text is known.

import { isApxRegister } from '../../newer-sets.js';
import { type Expression, isAddress, symbol, symbolsIn } from '../expression.js';
import { located, needing, Problem, quoted } from '../problem.js';
import { REGISTERS } from '../registers.js';
import {
  expressionsOf,
  type Immediate,
  type Instruction,
  isBranch,
  type Memory,
  type Operand,
  type Statement,
} from '../statements.js';
import { isSizedByRegister, registerHint } from './intel.js';
import type { Line } from './lines.js';
import type { Scope } from './scope.js';

/** What MSVC calls the offsets of arguments, locals and temporaries, and IDA too. */
const FRAME_OFFSET = /^(?:[^$?]+\$\d*|__\$\w+\$|\$T\d+|tv\d+|(?:var|arg)_[\dA-F]+)$/;

/** Tells the names of places from the names of numbers. */
function placeTest(scope: Scope): (name: string) => boolean {
  const equates = new Map<string, Expression>();
  for (const statement of scope.statements)
    if (statement.kind === 'equate') equates.set(statement.name, statement.value);
  const known = new Map<string, boolean>();
  const isPlace = (name: string): boolean => {
    const value = equates.get(name);
    if (value === undefined) return true;
    // Entered first, so that a circular definition ends. Layout reports it.
    if (!known.has(name)) known.set(name, false).set(name, isAddress(value, isPlace));
    return known.get(name) as boolean;
  };
  for (const name of equates.keys()) isPlace(name);
  return isPlace;
}

function checkDeclared(operand: Immediate | Memory, scope: Scope, branches: boolean): void {
  for (const name of symbolsIn(operand.value)) {
    if (scope.isDefined(name) || scope.imports.has(name)) continue;
    // As an undefined variable, it would be a place that has nothing to do with the arguments.
    if (operand.kind === 'memory' && operand.base?.family === 'gpr' && FRAME_OFFSET.test(name)) {
      const hint = `copy its line from above the PROC too, such as "${name} = 8"`;
      throw new Problem('undefined-symbol', `the listing does not give the stack offset ${quoted(name)}`, hint);
    }
    if (!/^\w+$/.test(name)) continue;
    if (REGISTERS.has(name.toLowerCase()) && !scope.compiled) {
      throw new Problem(
        'undefined-symbol',
        `no label is called ${quoted(name)}`,
        `in AT&T syntax, the register is %${name}`,
      );
    }
    const isBare = operand.kind === 'immediate' && operand.bare === true && !branches;
    const hint = operand.kind === 'memory' && operand.relative ? undefined : registerHint(name);
    if (hint && !branches && isApxRegister(name)) throw needing(name, 'APX', 'without it the last register is r15');
    // A short name in a compiler's output is a variable, however much it looks like a register.
    if (!isBare && (!hint || scope.compiled || branches)) continue;
    const asNumber = /^[\da-f]+h$/i.test(name) ? `a hexadecimal number starts with a digit: 0${name}` : undefined;
    throw new Problem(
      'undefined-symbol',
      `${quoted(name)} is not a register, and no label has that name`,
      asNumber ?? hint,
    );
  }
}

/** A label on its own is its address to NASM, and the memory there to the others. */
function resolveBare(operand: Immediate, { mnemonic }: Instruction, scope: Scope, isVariable: boolean): Operand {
  if (scope.dialect === 'nasm' && mnemonic !== 'lea') return operand;
  if (scope.dialect === 'plain' && mnemonic !== 'lea') {
    const [name] = symbolsIn(operand.value)[0].split('\n');
    const hint = `write [${name}] for what is there or "offset ${name}" for its address, or set "syntax"`;
    throw new Problem('ambiguous-label', `assemblers disagree on what ${quoted(name)} alone means here`, hint);
  }
  if (scope.dialect === 'masm' && !isVariable && mnemonic !== 'lea') return operand;
  return {
    kind: 'memory',
    value: operand.value,
    scale: 1,
    size: operand.size,
    relative: (scope.dialect === 'masm' || scope.relativeByDefault) && scope.mode === 64,
  };
}

function finishOperand(
  operand: Operand,
  instruction: Instruction,
  scope: Scope,
  isPlace: (name: string) => boolean,
): Operand {
  if (operand.kind === 'register' || typeof operand.value === 'bigint') return operand;
  const branches = isBranch(instruction);
  // MSVC writes "lea rax, OFFSET FLAT:x".
  if (instruction.mnemonic === 'lea' && operand.kind === 'immediate' && !operand.bare) {
    return { kind: 'memory', value: operand.value, scale: 1 };
  }
  checkDeclared(operand, scope, branches);
  const size = symbolsIn(operand.value)
    .map((name) => scope.sizes.get(name))
    .find(Boolean);
  const isLabel = isAddress(operand.value, isPlace);
  if (operand.kind === 'memory') {
    if (!isLabel) operand.relative &&= false;
  } else if (operand.bare && isLabel && (!branches || (size && scope.dialect === 'masm'))) {
    operand = resolveBare(operand, instruction, scope, size !== undefined);
  }
  if (operand.kind === 'memory' && !isSizedByRegister(instruction)) operand.size ??= size;
  return operand;
}

/** Compiler Explorer hides sections and alignment. Compilers align anything that a vector load could read. */
function restoreAlignment(scope: Scope): void {
  const { statements } = scope;
  if (
    !scope.compiled ||
    statements.some((each) => each.kind === 'section' && each.name !== '.bss' && each.name !== '.text')
  )
    return;
  let size = 0;
  const reversed = statements.toReversed().flatMap((statement): Statement[] => {
    const following = size;
    size =
      statement.kind === 'data'
        ? size + statement.bytes.length * (typeof statement.count === 'bigint' ? Number(statement.count) : 1)
        : 0;
    if (statement.kind !== 'label' || following < 16) return [statement];
    return [
      statement,
      { kind: 'align', boundary: Math.min(2 ** Math.floor(Math.log2(following)), 64), at: statement.at },
    ];
  });
  statements.length = 0;
  for (const statement of reversed.reverse()) statements.push(statement);
}

/** MASM reads names in any letter case. */
function matchLetterCase(scope: Scope): void {
  const labels = scope.statements.flatMap((each) => (each.kind === 'label' || each.kind === 'equate' ? each.name : []));
  const byLowerCase = new Map(labels.map((name) => [name.toLowerCase(), name]));
  for (const name of scope.statements.flatMap(expressionsOf).flatMap((expression) => symbolsIn(expression))) {
    const defined = byLowerCase.get(name.toLowerCase());
    if (!defined || scope.isDefined(name) || scope.imports.has(name)) continue;
    scope.equate(name, symbol(defined), false);
    const size = scope.sizes.get(defined);
    if (size) scope.sizes.set(name, size);
  }
}

/** Such code assembles in 64-bit mode, where esp is only half of the stack's address. */
export function warnOfNarrowStack(scope: Scope): void {
  const user = scope.statements.find(
    (each) =>
      each.kind === 'instruction' &&
      each.instruction.mnemonic !== 'lea' &&
      each.instruction.operands.some((operand) => operand.kind === 'memory' && operand.base?.name === 'esp'),
  );
  if (!user) return;
  scope.begin(user.at);
  scope.warn('narrow-stack', 'in 64-bit mode, esp does not point at the stack', 'for 32-bit code, set "mode: 32"');
}

/** x64dbg and OllyDbg name the usual segment in every address, as people seldom do, and mark no number as hexadecimal. */
export function warnOfBareHex(lines: readonly Line[], scope: Scope): void {
  const has = (pattern: RegExp): Line | undefined => lines.find(({ text }) => pattern.test(text.replace(/;.*/, '')));
  const bare = has(/\bptr (ss:\[[er][bs]p|ds:\[[er]\w)/i) && !has(/\b0x|\b\d[\da-f]*h\b/i) && has(/[\s,+-]\d\d+\b/);
  if (!bare) return;
  scope.begin(bare.at);
  const message = "this looks like a debugger's text, whose numbers are hexadecimal, but they are read as decimal";
  scope.warn('ambiguous-base', message, 'copy it with its addresses, or set "syntax: intel" if they are decimal');
}

export function finishSource(scope: Scope): void {
  if (scope.dialect === 'masm') matchLetterCase(scope);
  const isPlace = placeTest(scope);
  for (const statement of scope.statements) {
    if (statement.kind !== 'instruction') continue;
    const { instruction } = statement;
    try {
      instruction.operands = instruction.operands.map((operand) => finishOperand(operand, instruction, scope, isPlace));
    } catch (caught) {
      throw located(caught, statement.at);
    }
  }
  restoreAlignment(scope);
}
