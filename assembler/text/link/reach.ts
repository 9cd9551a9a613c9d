import type { Program } from '../../../core/program.js';
import { inspect } from '../encode/inspect.js';

/** The instructions that control may come to from `entry`. `isOpen` says that some branch goes where a register says. */
export function reachFrom({ segments, mode }: Program, entry: bigint): { reached: Set<bigint>; isOpen: boolean } {
  const pending = new Set([entry]);
  let isOpen = false;
  for (const address of pending) {
    const segment = segments.findLast((each) => each.address <= address);
    const bytes = segment?.bytes.subarray(Number(address - segment.address));
    if (!bytes?.length) continue;
    const { length, text, target, valid, ripTarget } = inspect(bytes, mode, address);
    const mnemonic = /\b(jmp|call|ret|hlt|ud2)\b/.exec(text)?.[1];
    if (target !== undefined) pending.add(target);
    else isOpen ||= (mnemonic === 'jmp' || mnemonic === 'call') && ripTarget === undefined;
    if (valid && (mnemonic === undefined || mnemonic === 'call')) pending.add(address + BigInt(length));
  }
  return { reached: pending, isOpen };
}
