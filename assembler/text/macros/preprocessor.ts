// Repeats, conditions and macros, for when the real assembler is not there. Each language is a small part of the real
// one: what it cannot do exactly, it refuses.
import { LIMITS } from '../../../core/limits.js';
import { Problem, quoted } from '../problem.js';
import { REGISTERS } from '../registers.js';
import { checkCount } from '../source/data.js';
import { readConstant } from '../source/expressions.js';
import type { Line } from '../source/lines.js';
import type { Scope } from '../source/scope.js';
import { withDefinitions } from './substitute.js';

/** The lines that a call stands for. `serial` differs in every call. */
export type Macro = (argumentText: string, serial: number) => Line[];

/** A directive, split into its first word in lower case and the rest. */
export interface Directive {
  word: string;
  rest: string;
  text: string;
}

export interface MacroLanguage {
  opensBlock: RegExp;
  closesBlock: RegExp;
  opensCondition: RegExp;
  otherwise: RegExp;
  closesCondition: RegExp;
  /** Whether the arm that starts with this directive is taken. */
  holds(directive: Directive, preprocessor: Preprocessor): boolean;
  block(directive: Directive, body: Line[], preprocessor: Preprocessor): void;
  /** Acts on any other line that is for the preprocessor, and says whether it was one. */
  other(directive: Directive, preprocessor: Preprocessor): boolean;
}

interface Frame {
  lines: readonly Line[];
  position: number;
  /** How many times the lines are still to be read, counting this one. */
  rounds: number;
}

function directiveOf(text: string): Directive {
  const [, word, rest] = /^([.%]\w+|[^\s(]*)\s*(.*)/.exec(text) as RegExpExecArray;
  return { word: word.toLowerCase(), rest, text };
}

export function unsupported(what: string): Problem {
  return new Problem('unsupported-directive', `${what} is not supported by the built-in assembler`);
}

export class Preprocessor {
  readonly macros = new Map<string, Macro>();
  /** By their names in lower case. */
  readonly caselessMacros = new Map<string, Macro>();
  /** Names that stand for text. */
  readonly definitions = new Map<string, string>();
  calls = 0;
  private readonly frames: Frame[];

  constructor(
    readonly scope: Scope,
    lines: readonly Line[],
    private readonly language: MacroLanguage,
  ) {
    this.frames = [{ lines, position: 0, rounds: 1 }];
    // Older MSVC listings choose their preamble by it.
    if (scope.dialect === 'masm') this.definitions.set('@Version', '1400');
  }

  /** The next statement that is not for the preprocessor. */
  next(): Line | undefined {
    const { opensBlock, opensCondition } = this.language;
    for (let frame = this.frames.at(-1); frame; frame = this.frames.at(-1)) {
      if (frame.position === frame.lines.length) {
        frame.position = 0;
        if (--frame.rounds <= 0) this.frames.pop();
        continue;
      }
      const line = frame.lines[frame.position++];
      this.scope.begin(line.at);
      if (this.directive(line.text, frame)) continue;
      const text = withDefinitions(line.text, this.definitions);
      const [, label, rest] = /^([\w.$@?]+:)\s*(?!:|equ\s)(\S.*)/i.exec(text) ?? [];
      if (label && (rest[0] === '.' || opensBlock.test(rest) || opensCondition.test(rest) || this.macroIn(rest))) {
        // What follows the label takes the line's place, since it may open a block.
        if (opensBlock.test(rest) || opensCondition.test(rest)) this.directive(rest, frame);
        else this.push([{ ...line, text: rest }]);
        return { text: label, at: line.at };
      }
      const macro = this.macroIn(text);
      if (!macro) return text === line.text ? line : { ...line, text };
      this.push(macro(text.replace(/^\S+\s*/, ''), this.calls++));
    }
    return undefined;
  }

  /** Gives up on the repeats and macros in progress, which would only fail again. */
  abandon(): void {
    this.frames.splice(1);
  }

  push(lines: readonly Line[], rounds: number = 1): void {
    if (this.frames.length > LIMITS.nesting) {
      throw new Problem('too-deep', `macros and repeats are nested past the limit of ${LIMITS.nesting}`);
    }
    const outerRounds = this.frames.reduce((product, frame) => product * frame.rounds, 1);
    this.scope.spend(lines.length * rounds, rounds > 1 ? outerRounds : 1);
    if (rounds > 0 && lines.length > 0) this.frames.push({ lines, position: 0, rounds });
  }

  repeat(body: readonly Line[], countText: string): void {
    const count = this.constant(countText, 'the count of a repeat');
    checkCount(count, 1);
    this.push(body, Number(count));
  }

  constant(text: string, what: string): bigint {
    const tokens = this.scope.tokens(withDefinitions(text, this.definitions));
    const value = readConstant(tokens, this.scope, what);
    tokens.expectEnd();
    return BigInt.asIntN(64, value);
  }

  private macroIn(text: string): Macro | undefined {
    if (this.macros.size + this.caselessMacros.size === 0) return undefined;
    const [name] = text.split(/\s/, 1);
    return this.macros.get(name) ?? this.caselessMacros.get(name.toLowerCase());
  }

  /** Takes the lines up to the end of the block just opened, in parts divided at each `divider` of its own. */
  private takeBlock(frame: Frame, opens: RegExp, closes: RegExp, divider?: RegExp): Line[][] {
    const parts: Line[][] = [[]];
    for (let depth = 0; frame.position < frame.lines.length; ) {
      const line = frame.lines[frame.position++];
      if (opens.test(line.text.replace(/^[\w.$@?]+:\s*/, ''))) depth++;
      else if (closes.test(line.text) && depth-- === 0) return parts;
      else if (depth === 0 && divider?.test(line.text)) parts.push([]);
      parts[parts.length - 1].push(line);
    }
    throw new Problem('syntax', 'the block that starts here is never closed');
  }

  private conditional(opening: Directive, frame: Frame): void {
    const { language } = this;
    const [first, ...others] = this.takeBlock(
      frame,
      language.opensCondition,
      language.closesCondition,
      language.otherwise,
    );
    const isChosen = ([head]: Line[]): boolean => {
      this.scope.begin(head.at);
      return /^\W?else$/i.test(head.text) || language.holds(directiveOf(head.text), this);
    };
    this.push(language.holds(opening, this) ? first : (others.find(isChosen)?.slice(1) ?? []));
  }

  /** MASM's way to name a register or an address, which people use in any Intel syntax. */
  private textEquate({ text, rest }: Directive): boolean {
    const [, bracketed, bare = ''] = /^(?:text)?equ\s+(?:<(.*)>|(.*))$/i.exec(rest) ?? [];
    const isText = bracketed !== undefined || REGISTERS.has(bare.toLowerCase()) || bare.includes('[');
    if (isText) this.definitions.set(text.split(/\s/, 1)[0], bracketed ?? bare);
    return isText;
  }

  private directive(text: string, frame: Frame): boolean {
    const { language } = this;
    const directive = directiveOf(text);
    if (language.opensCondition.test(text)) this.conditional(directive, frame);
    else if (language.opensBlock.test(text))
      language.block(directive, this.takeBlock(frame, language.opensBlock, language.closesBlock)[0], this);
    else if ([language.closesBlock, language.closesCondition, language.otherwise].some((each) => each.test(text)))
      throw new Problem('syntax', `${quoted(directive.word)} belongs to no open block`);
    else return language.other(directive, this) || this.textEquate(directive);
    return true;
  }
}
