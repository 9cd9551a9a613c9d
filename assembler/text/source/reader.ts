// Goes through the statements of assembly source, and hands each to the dialect that knows it.
import { diagnosticOf } from '../../../core/diagnostic.js';
import { matchForms } from '../encode/match.js';
import { symbolsIn } from '../expression.js';
import { preprocessorFor } from '../macros/index.js';
import { located, Problem, quoted, succeeds } from '../problem.js';
import { REGISTERS } from '../registers.js';
import { isBranch } from '../statements.js';
import { readExpression } from './expressions.js';
import { isGasDirective, readGasDirective, UNLOADED_SECTION } from './gas.js';
import { isInstructionWord, readInstruction } from './instruction.js';
import { ELISION, type Line } from './lines.js';
import { readMasmDirective } from './masm.js';
import { readNasmDirective } from './nasm.js';
import { Scope } from './scope.js';
import { NAME, nameOf } from './tokens.js';
import { dataSize, readData } from './variables.js';

const LABEL = new RegExp(`^(${NAME.source}|\\d+|⟦[^⟦⟧]*⟧|"[^"]*")\\s*::?\\s*`);
const CHANGES_SECTION =
  /^(\.(text|data|bss|section|pushsection|popsection|previous|l?comm|set|code|const)\b|\[?se(ction|gment)\s)|\s(segment|ends|proc)\b/i;
/** As a disassembler prints one: `jne 401010 <f+0x10>`, or `jne f+10h (0401010h)`. */
const LISTED_BRANCH = /^(?:j|loop)\w+\s+(?:(?:0x)?[\da-f]+ <.*>|\S*\w \([\da-f]{6,17}h?\))$/i;
const MOST_ERRORS = 20;

/** The labels in each MASM procedure, by the line that opens it. */
function labelsByProcedure(lines: readonly Line[]): Map<Line, string[]> {
  const procedures = new Map<Line, string[]>();
  let labels: string[] = [];
  for (const line of lines) {
    if (/^(⟦.*⟧|\S+)\s+proc\b/i.test(line.text)) {
      labels = [];
      procedures.set(line, labels);
    }
    const label = LABEL.exec(line.text)?.[1];
    if (label && label !== '@@') labels.push(label);
  }
  return procedures;
}

function isProse(text: string): boolean {
  return !/[%$]/.test(text) && !isInstructionWord(text.split(/\s/, 1)[0].toLowerCase(), 'att');
}

export class SourceReader {
  /** Prefixes that were written on their own, and wait for an instruction. */
  private readonly prefixes: string[] = [];
  private prefixLine: Line | undefined;
  private readonly commented: Line[] = [];
  private ended = false;

  constructor(private readonly scope: Scope) {}

  read(lines: readonly Line[]): void {
    const { scope } = this;
    let errors = 0;
    const procedures = labelsByProcedure(scope.dialect === 'masm' ? lines : []);
    const preprocessor = preprocessorFor(scope, lines);
    while (errors < MOST_ERRORS) {
      try {
        const line = preprocessor.next();
        if (!line) break;
        if (line.comment) this.commented.push(line);
        if (procedures.has(line)) scope.enterProcedure(procedures.get(line) as string[]);
        this.statement(line);
      } catch (caught) {
        scope.diagnostics.push(diagnosticOf(located(caught, scope.at)));
        this.prefixes.length = 0;
        preprocessor.abandon();
        errors++;
      }
    }
    if (errors === 0) this.checkPrefixesUsed();
    this.warnOfCommentedCode();
  }

  private checkPrefixesUsed(): void {
    if (this.prefixes.length === 0) return;
    const { text, at, comment } = this.prefixLine as Line;
    const hint = comment ? 'here ";" starts a comment: leave it out' : undefined;
    throw located(new Problem('bad-prefix', `${quoted(text)} has no instruction after it`, hint), at);
  }

  private statement(line: Line): void {
    const { scope } = this;
    let { text } = line;
    if (this.ended) throw new Problem('syntax', 'this comes after END, so it would be left out');
    if (ELISION.test(text)) {
      const hint = 'put the missing code back, or remove this line to run what is left';
      throw new Problem('elided-code', `${quoted(text)} stands for code that was left out`, hint);
    }
    if (UNLOADED_SECTION.test(scope.section.name) && !CHANGES_SECTION.test(text)) {
      if (!isInstructionWord(text.replace(LABEL, '').split(/\s/, 1)[0].toLowerCase(), scope.dialect)) return;
      throw new Problem(
        'syntax',
        `this instruction is in ${scope.section.name}, which is not loaded`,
        'put .text before it',
      );
    }
    if (scope.dialect !== 'att') text = text.replace(/^([\w.$@?]+):\s*(?=equ\s)/i, '$1 ');
    for (let label = LABEL.exec(text); label; label = LABEL.exec(text)) {
      this.checkPrefixesUsed();
      if (scope.dialect !== 'att' && REGISTERS.has(label[1].toLowerCase())) {
        throw new Problem('bad-label', `${label[1]} is a register, so it cannot be a label`);
      }
      scope.label(nameOf(label[1]));
      text = text.slice(label[0].length);
    }
    if (!text) return;
    if (/^\.?end(\s+[\w$?@]+)?$/i.test(text)) {
      this.ended = true;
      return;
    }
    if (this.directive(text)) {
      this.checkPrefixesUsed();
      return;
    }
    if (LISTED_BRANCH.test(text)) {
      const hint = 'copy the listing with its addresses, or give the target a label';
      throw new Problem('bad-listing', 'this branch goes to an address, but the lines have none', hint);
    }
    if (line.isAfterSemicolon && scope.dialect === 'att' && isProse(text)) {
      const hint = 'in AT&T syntax ";" separates instructions: start a comment with #';
      throw new Problem('unknown-instruction', `${quoted(text)} is not an instruction`, hint);
    }
    const instruction = readInstruction(scope.tokens(text), scope, this.prefixes);
    if (instruction) {
      const shown = `${this.prefixLine ? `${this.prefixLine.text} ` : ''}${text}`
        .replace(/[⟦⟧]/g, '')
        .replace(/\s+/g, ' ');
      scope.add({ kind: 'instruction', instruction, text: shown });
    }
    this.prefixLine = instruction ? undefined : line;
    // In "lock; xadd ..." the instruction is a comment, and the prefix would go to the next line's.
    if (!instruction && line.comment?.trim()) this.checkPrefixesUsed();
  }

  private directive(text: string): boolean {
    const { scope } = this;
    const tokens = scope.tokens(text);
    const second = tokens.word(1);
    if (second === '=' || second === 'equ') {
      const name = tokens.name();
      if (name === '.')
        throw new Problem('unsupported-directive', 'setting "." is not supported', 'use .skip or .balign');
      tokens.next();
      // IDA gives each stack offset a type.
      const size = tokens.word(1) === 'ptr' ? dataSize(tokens.word()) : undefined;
      if (size) {
        tokens.next();
        tokens.next();
        scope.typedOffsets.set(name, size);
      }
      scope.equate(name, readExpression(tokens, scope), second === '=');
      tokens.expectEnd();
      return true;
    }
    const first = tokens.word();
    // A procedure or a variable may be called "add", and a label may be called "proc".
    const isNamed = /^d[bwdq]$/.test(second)
      ? /^[^,[+]/.test(tokens.peek(2))
      : scope.dialect === 'masm' && /^(proc|endp)$/.test(second) && !isBranch({ mnemonic: first });
    if (isInstructionWord(first, scope.dialect) && !isNamed) return false;
    // NASM needs no colon. Without the dot, the name is as likely to be a mistyped prefix.
    if (
      scope.dialect === 'nasm' &&
      /^\.\w+$/.test(first) &&
      !isGasDirective(first) &&
      isInstructionWord(second, 'nasm')
    ) {
      scope.label(tokens.name());
      this.statement({ text: text.slice(first.length).trim(), at: scope.at });
      return true;
    }
    if (
      scope.dialect !== 'att' &&
      (readMasmDirective(tokens, scope, text) ||
        readNasmDirective(tokens, scope, text, (rest) => this.statement({ text: rest, at: scope.at })))
    ) {
      return true;
    }
    if (dataSize(first) && !/^d[bwdq]$/.test(second)) {
      readData(tokens, scope, text);
      return true;
    }
    const size = dataSize(second);
    if (
      (size && !/^(ptr|\[)$/.test(tokens.word(2)) && (scope.dialect === 'masm' || !/word|byte/.test(second))) ||
      second === 'times'
    ) {
      const name = tokens.name();
      if (size && scope.dialect !== 'nasm') scope.sizes.set(name, size);
      scope.label(name);
      return this.directive(text.slice(text.indexOf(name) + name.length).replace(/^[⟧"]?\s*/, ''));
    }
    return readGasDirective(tokens, scope, text);
  }

  /** Someone who writes `inc eax; inc eax` over several lines most likely expects both to run. */
  private warnOfCommentedCode(): void {
    const { scope } = this;
    for (const { comment = '', at } of new Set(this.commented)) {
      const text = comment.split(';')[0].trim();
      const [first] = text.toLowerCase().split(/\s/);
      const isDirective = scope.hasSyntaxDirective && isGasDirective(first);
      if (!isDirective && !isInstructionWord(first, scope.dialect)) continue;
      const trial = new Scope(scope.dialect, scope.mode, at);
      const isValid =
        isDirective ||
        succeeds(() => {
          const instruction = readInstruction(trial.tokens(text), trial, []);
          const names = instruction?.operands.flatMap((operand) =>
            operand.kind === 'register' ? [] : symbolsIn(operand.value),
          );
          if (!instruction || !names?.every((name) => scope.isDefined(name))) throw new Problem('syntax', text);
          matchForms(instruction, () => 0n, scope.mode);
        });
      // Compilers put the function's name in a comment, and functions are called "leave" and "pause" too.
      if (!isValid || scope.isDefined(text)) continue;
      scope.begin(at);
      if (scope.hasSyntaxDirective) {
        const message = `${quoted(text)} looks like a comment, but the GNU assembler would run it`;
        throw located(
          new Problem('unsupported-directive', message, 'give it its own line, or start a comment with #'),
          at,
        );
      }
      const hint = 'in Intel syntax with line breaks, ";" starts a comment: give each instruction its own line';
      scope.warn('instruction-in-comment', `${quoted(text)} is a comment, and does not run`, hint);
    }
  }
}
