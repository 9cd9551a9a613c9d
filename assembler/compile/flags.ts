import { resolve } from 'node:path';
import { InputError, type Position } from '../../core/diagnostic.js';
import type { Mode } from '../../core/source.js';

/** Families of -f options that only steer code generation or the language. Each may also start with `no-`. */
const FEATURES = `aggressive-loop-optimizations align-* approx-func associative-math asynchronous-unwind-tables auto-inc-dec
  bit-tests branch-count-reg builtin builtin-* caller-saves cf-protection char8_t code-hoisting combine-stack-adjustments
  common compare-elim concepts conserve-stack constexpr-* cprop-registers crossjumping cse-* cx-* data-sections dce
  defer-pop delete-null-pointer-checks denormal-fp-math devirtualize devirtualize-* diagnostics-color dse early-inlining
  elide-constructors exceptions excess-precision expensive-optimizations fast-math finite-loops finite-math-only fixed-*
  float-store forward-propagate fp-contract fp-exception-behavior fp-model freestanding function-cse function-sections
  gcse gcse-* gnu89-inline guess-branch-probability hoist-adjacent-loads honor-* hosted if-conversion if-conversion2
  indirect-inlining inline inline-* ipa-* ira-* isolate-erroneous-* ivopts jump-tables keep-inline-functions
  keep-static-* lax-vector-conversions lifetime-dse loop-* lra-remat math-errno merge-all-constants merge-constants
  modulo-sched move-loop-* ms-extensions omit-frame-pointer openmp-simd optimize-* pack-struct partial-inlining
  peel-loops peephole peephole2 permissive PIC pic PIE pie plt predictive-commoning prefetch-loop-arrays reciprocal-math
  ree rename-registers reorder-* rerun-cse-after-loop reroll-loops rounding-math rtti sched-* schedule-*
  semantic-interposition short-enums short-wchar shrink-wrap shrink-wrap-* signaling-nans signed-* simd-cost-model
  single-precision-constant slp-vectorize split-ivs-in-unroller split-loops split-paths split-wide-types ssa-*
  stack-check stack-clash-protection stack-protector stack-protector-* store-merging strict-* thread-jumps
  threadsafe-statics toplevel-reorder tracer trapping-math trapv tree-* trivial-auto-var-init unroll-* unsafe-math-optimizations
  unsigned-* unswitch-loops unwind-tables vect-cost-model vectorize version-loops-for-strides visibility web wrapv
  wrapv-pointer zero-call-used-regs zero-initialized-in-bss`;

/** No option's value can hold a slash, so none can name a file outside the compiler's scratch folder. */
const VALUE = '(=[\\w,:+-]+(\\.\\d)?)?';
const ALLOWED = [
  '-O([0-3sgz]|fast)?',
  '-std=[a-z\\d+:]+|-ansi|-pedantic(-errors)?|-w|-c|-S|-pipe|-pthread|-g[0-3]?|-gdwarf-[2-5]',
  '-D[A-Za-z_]\\w*(\\([\\w, .]*\\))?(=.*)?|-U[A-Za-z_]\\w*',
  '-W[a-z][a-z\\d+-]+(=[a-z\\d+-]+)?',
  '--param=[a-z\\d-]+=\\d+',
  `-f(no-)?(${FEATURES.split(/\s+/).join('|').replaceAll('*', '[a-z\\d-]+')})${VALUE}`,
  `-m(?!llvm|lir|odule|ain-|ulti|x32|16|long-double-128|.*(file|dir|path))[a-z\\d][a-z\\d.-]*${VALUE}`,
];
const TAKES_NEXT_WORD: Readonly<Record<string, string>> = { '-D': '-D', '-U': '-U', '-I': '-I', '--param': '--param=' };
/** We choose what is produced, and need the debug information. */
const IGNORED = /^-(c|S|pipe|g[0-3]?|fdiagnostics-color.*|m32|m64)$/;

export interface Flags {
  args: string[];
  /** From -I, made absolute. */
  includeFolders: string[];
  /** From -m32 or -m64. */
  mode?: Mode;
}

/** Splits at spaces outside quotes. Nothing is expanded. */
export function words(text: string, at: Position, key: string = 'cflags'): string[] {
  if (/["']/.test(text.replace(/"[^"]*"|'[^']*'/g, ''))) {
    throw new InputError(`bad-${key}`, `a quote in ${key} is not closed`, at);
  }
  const found = text.match(/("[^"]*"|'[^']*'|[^\s"'])+/g) ?? [];
  return found.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}

/** Holds `cflags` to the allow-list. `folder` is what -I is relative to. */
export function parseFlags(cflags: string, folder: string, at: Position): Flags {
  const allowed = new RegExp(`^(${ALLOWED.join('|')})$`);
  const flags: Flags = { args: [], includeFolders: [] };
  const rest = words(cflags, at);
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const flag = Object.hasOwn(TAKES_NEXT_WORD, word) ? TAKES_NEXT_WORD[word] + (rest.shift() ?? '') : word;
    if (flag.includes('\0') || !(allowed.test(flag) || /^-I./.test(flag))) {
      const hint =
        'a spec may use -O, -std, -D, -U, -I, -W, --param, and the -m and -f options that steer code generation';
      throw new InputError('bad-cflags', `the flag "${flag}" is not allowed in cflags`, at, hint);
    }
    if (flag === '-m32' || flag === '-m64') flags.mode = flag === '-m32' ? 32 : 64;
    if (flag.startsWith('-I')) flags.includeFolders.push(resolve(folder, flag.slice(2)));
    else if (!IGNORED.test(flag)) flags.args.push(flag);
  }
  return flags;
}
