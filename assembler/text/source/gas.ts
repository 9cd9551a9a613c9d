// The directives of the GNU and LLVM assemblers.
import { binary } from '../expression.js';
import { Problem, quoted } from '../problem.js';
import { align, common, DataWriter, holdsByName, reserve } from './data.js';
import { readConstant, readExpression } from './expressions.js';
import { gnuStringBytes } from './literals.js';
import type { Scope } from './scope.js';
import { isString, type Tokens } from './tokens.js';

type Directive = (tokens: Tokens, scope: Scope, text: string) => void;

/** They describe the code to debuggers and linkers, and change nothing that runs. */
const DESCRIPTIVE =
  /^\.(cfi_\w+|seh_\w+|cv_\w+|file|loc|loc_mark_labels|ident|size|local|hidden|protected|internal|addrsig(_sym)?|def|scl|endef|linkonce|symver|arch|version|build_version|macosx_version_min|subsections_via_symbols|private_extern|weak_def\w+|weak_reference|no_dead_strip|(end_)?data_region|stab[sdn]|gnu_attribute|cg_profile|func|endfunc|title|sbttl|list|nolist|code32|code64|safeseh)$/;

/** Sections for other tools. Nothing in them is loaded. */
export const UNLOADED_SECTION: RegExp =
  /^(\.(debug|zdebug|note|comment|eh_frame|gcc_except_table|llvm|stab|drectve|[px]data|GCC\.|gnu\.lto|linker-options|deplibs|stack_sizes)|__DWARF|__LD|__TEXT,__(eh_frame|gcc_except_tab)|[px]data$|voltbl$)/;

function integers(size: number): Directive {
  return (tokens, scope, text) => {
    const data = new DataWriter(scope, text);
    if (tokens.done) return;
    // Here "." is the address of each value in turn.
    const usesHere = /[^\w.$]\.([^\w.$]|$)/.test(text);
    tokens.list(() => {
      if (usesHere) data.flush();
      scope.advance();
      if (size === 16 && !/^,?$/.test(tokens.peek(tokens.peek() === '-' ? 2 : 1)))
        throw new Problem('unsupported-directive', '.octa takes only plain numbers here');
      if (size === 1 && tokens.peek()[0] === '"') data.opaque(gnuStringBytes(tokens.next()));
      else data.integer(readExpression(tokens, scope), size);
    });
    data.flush();
  };
}

function floats(size: number): Directive {
  return (tokens, scope, text) => {
    const data = new DataWriter(scope, text);
    tokens.list(() => data.float(tokens, size));
    data.flush();
  };
}

function strings(terminated: boolean, decode: (token: string) => Uint8Array = gnuStringBytes): Directive {
  return (tokens, scope, text) => {
    const data = new DataWriter(scope, text);
    tokens.list(() => {
      if (!isString(tokens.peek())) throw tokens.unexpected('a string in quotes');
      while (isString(tokens.peek())) data.opaque(decode(tokens.next()));
      if (terminated) data.opaque(Uint8Array.of(0));
    });
    data.flush();
  };
}

/** A further argument, which may be left out or empty. */
function optional(tokens: Tokens, scope: Scope): bigint | undefined {
  if (!tokens.accept(',') || tokens.done || tokens.peek() === ',') return undefined;
  return readConstant(tokens, scope, 'this argument');
}

const space: Directive = (tokens, scope, text) => {
  const count = readExpression(tokens, scope);
  const fill = optional(tokens, scope);
  if (!fill) return reserve(scope, count, 1, text);
  const data = new DataWriter(scope, text);
  data.integer(fill, 1);
  data.flush(count);
};

const fill: Directive = (tokens, scope, text) => {
  const count = readExpression(tokens, scope);
  const [size = 1n, value = 0n] = [optional(tokens, scope), optional(tokens, scope)];
  if (size < 0n || size > 8n) throw new Problem('bad-count', `.fill takes a size from 0 to 8, not ${size}`);
  const data = new DataWriter(scope, text);
  // The value is at most four bytes, and any after those are zero.
  if (size > 0n) data.integer(value, Math.min(Number(size), 4));
  if (size > 4n) data.integer(0n, Number(size) - 4);
  data.flush(count);
};

function alignment(isPower: boolean): Directive {
  return (tokens, scope) => {
    const amount = readConstant(tokens, scope, 'an alignment');
    align(
      scope,
      isPower ? (binary('<<', 1n, amount) as bigint) : amount,
      optional(tokens, scope),
      optional(tokens, scope),
    );
  };
}

function skipRest(tokens: Tokens): void {
  tokens.rest();
}

const section: Directive = (tokens, scope, text) => {
  const [, name, flags] = /^\S+\s+"?(__[A-Z_]+\s*,\s*\w+|[^\s,"]+)"?(?:\s*,\s*"(\w*)")?/.exec(text) ?? [];
  if (!name) throw tokens.unexpected('the name of a section');
  const holds = flags === undefined ? holdsByName(name.replace(/.*,\s*/, '')) : flags.includes('x') ? 'mixed' : 'data';
  // ELF marks a writable section with w, and COFF a read-only one with r.
  const readOnly = holds === 'data' && flags !== undefined && /^(?!.*w)(a|.*r)/.test(flags);
  scope.enter({ name: /^__TEXT,\s*__text$/.test(name) ? '.text' : name, holds, ...(readOnly && { readOnly }) });
  skipRest(tokens);
};

function namedSection(name: string): Directive {
  return (tokens, scope) => {
    const part = tokens.done ? 0n : readConstant(tokens, scope, 'a subsection');
    if (part !== 0n) throw new Problem('unsupported-directive', 'numbered subsections are not supported');
    scope.enter({ name, holds: holdsByName(name) });
  };
}

/** `.comm`, or Mach-O's `.zerofill`, which names a segment and a section first and gives its alignment as a power. */
const commonBlock: Directive = (tokens, scope, text) => {
  const isZerofill = /^\.zerofill/i.test(text);
  for (let skipped = 0; isZerofill && skipped < 4; skipped++) tokens.next();
  const name = tokens.name();
  tokens.expect(',');
  const size = readExpression(tokens, scope);
  const wanted = optional(tokens, scope) ?? 0n;
  // Formats differ on whether this is the alignment or its logarithm. Both readings are met.
  const isPower = isZerofill || (wanted & (wanted - 1n)) !== 0n;
  const boundary = isPower ? (binary('<<', 1n, wanted) as bigint) : wanted;
  common(scope, name, size, boundary > 64n ? boundary : 64n, text);
};

function equate(redefinable: boolean): Directive {
  return (tokens, scope) => {
    const name = tokens.name();
    tokens.expect(',');
    scope.equate(name, readExpression(tokens, scope), redefinable);
  };
}

const exported: Directive = (tokens, scope) => {
  scope.imports.add(tokens.name());
  while (tokens.accept(',')) scope.imports.add(tokens.name());
};

const DIRECTIVES: ReadonlyMap<string, Directive> = new Map(
  Object.entries<Directive>({
    '.byte .1byte': integers(1),
    '.short .word .value .hword .2byte': integers(2),
    '.long .int .4byte': integers(4),
    '.quad .8byte': integers(8),
    '.octa': integers(16),
    '.hfloat': floats(2),
    '.float .single': floats(4),
    '.double': floats(8),
    '.tfloat': floats(10),
    '.ascii': strings(false),
    '.asciz .string': strings(true),
    '.base64': strings(false, (token) => Buffer.from(token.slice(1, -1), 'base64')),
    '.zero .space .skip': space,
    '.fill': fill,
    '.nops': (tokens, scope, text) => {
      scope.add({
        kind: 'data',
        bytes: Uint8Array.of(0x90),
        fixups: [],
        count: readExpression(tokens, scope),
        writtenAs: 'bytes',
        text,
      });
      optional(tokens, scope);
    },
    '.align .balign': alignment(false),
    '.p2align': alignment(true),
    '.text': namedSection('.text'),
    '.data': namedSection('.data'),
    '.bss': namedSection('.bss'),
    '.rodata .const .cstring .literal4 .literal8 .literal16': namedSection('.rodata'),
    '.section': section,
    '.pushsection': (tokens, scope, text) => {
      scope.sectionStack.push(scope.section);
      section(tokens, scope, text);
    },
    '.popsection': (_, scope) => {
      const outer = scope.sectionStack.pop();
      if (!outer) throw new Problem('syntax', 'this .popsection has no .pushsection');
      scope.enter(outer);
    },
    '.previous': (_, scope) => scope.enter(scope.previousSection),
    '.comm .lcomm .zerofill': commonBlock,
    '.set .equ': equate(true),
    '.equiv .weakref': equate(false),
    '.globl .global .weak .extern': exported,
    '.type': (tokens, scope, text) => {
      // COFF has a .type with only a number.
      if (/function|STT_FUNC/.test(text.split(',').at(-1) as string))
        scope.functions.add(tokens.name().replace(/@function$/, ''));
      skipRest(tokens);
    },
    '.intel_syntax': (tokens, scope) => {
      tokens.accept('noprefix');
      scope.dialect = 'intel';
      scope.hasSyntaxDirective = true;
    },
    '.att_syntax': (tokens, scope) => {
      tokens.accept('prefix');
      scope.dialect = 'att';
    },
  }).flatMap(([names, directive]) => names.split(' ').map((name) => [name, directive] as const)),
);

export function refuseFile(directive: string): Problem {
  return new Problem(
    'file-directive',
    `${directive} needs the real assembler: the built-in one reads no other files`,
    'paste in what is needed',
  );
}

export function isGasDirective(name: string): boolean {
  return DESCRIPTIVE.test(name) || DIRECTIVES.has(name);
}

/** Reads the statement if it starts with a dot. */
export function readGasDirective(tokens: Tokens, scope: Scope, text: string): boolean {
  const name = tokens.word();
  if (name[0] !== '.') return false;
  if (DESCRIPTIVE.test(name)) return true;
  if (name === '.incbin' || name === '.include') throw refuseFile(name);
  if (name.startsWith('.code16')) throw new Problem('wrong-mode', '16-bit code is not supported');
  const directive = DIRECTIVES.get(name);
  if (!directive) {
    const hint =
      name === '.org' ? 'set "origin" instead' : tokens.peek(1) ? undefined : 'a label needs a colon after it';
    throw new Problem('unsupported-directive', `the directive ${quoted(tokens.peek())} is not supported`, hint);
  }
  tokens.next();
  directive(tokens, scope, text);
  tokens.expectEnd();
  return true;
}
