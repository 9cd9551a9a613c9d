import { type Mode, wholeFile } from '../../core/source.js';
import { runtimeHelper } from '../runtime/index.js';

/** Helpers are placed before they are assembled. This is more than the longest needs. */
export const HELPER_ROOM = 319;

/** These touch the pages of a large frame in order, which our stack has no need of. */
const STACK_PROBE = /^_*chkstk_(ms|darwin)$/;

/** The text of a runtime helper, under the system's own convention. */
export function helperFor(name: string, mode: Mode, windows: boolean): string | undefined {
  if (STACK_PROBE.test(name) || (windows && mode === 64 && name === '__chkstk')) return 'ret';
  // The 32-bit one also makes the frame, of eax bytes.
  if (windows && mode === 32 && name === '_chkstk')
    return 'neg eax; add eax, esp; xchg eax, esp; mov eax, [eax]; mov [esp], eax; ret';
  return runtimeHelper(name, mode, windows);
}

const assembled = new Map<string, Uint8Array>();

/** The machine code of a runtime helper, which runs at any address. */
export async function helperCode(name: string, mode: Mode, windows: boolean = false): Promise<Uint8Array> {
  const key = `${mode} ${windows} ${name}`;
  if (!assembled.has(key)) {
    const { assembleText } = await import('../text/index.js');
    const text = wholeFile(helperFor(name, mode, windows) ?? '', name);
    const { value, diagnostics } = await assembleText(text, { mode, syntax: 'intel' });
    const bytes = value?.segments[0].bytes;
    if (!bytes || bytes.length > HELPER_ROOM) throw new Error(`cannot build ${name}: ${diagnostics[0]?.message}`);
    assembled.set(key, bytes);
  }
  return assembled.get(key) as Uint8Array;
}
