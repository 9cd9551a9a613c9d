name: Functions over memory
x-code:
  - &swap16 |
    movdqu xmm0, [rsi]
    movdqa xmm1, xmm0
    psllw xmm0, 8
    psrlw xmm1, 8
    por xmm0, xmm1
    movdqu [rdi], xmm0
    ret
defaults:
  signature: void swap(uint16_t *dst, const uint16_t *src)
  buffers: { dst: { count: 8, access: write }, src: 8 }
tests:
  - name: an example lists what each buffer holds, and needs no addresses
    asm: *swap16
    given: { src: [0x0102, 0x0304, 0, 0, 0, 0, 0, 0xff00] }
    expect: { dst: [0x0201, 0x0403, 0, 0, 0, 0, 0, 0x00ff] }

  - name: code and buffers alone claim that it stays in bounds and keeps the ABI
    asm: *swap16

  - name: all() speaks of every element
    asm: *swap16
    ensure: all(i in 0..8, dst[i] == u16(src[i] << 8 | src[i] >> 8))

  - name: same allows work in place, so the input needs old()
    buffers: { dst: { count: 8, same: src }, src: 8 }
    asm: *swap16
    ensure: all(i in 0..8, dst[i] & 0xff == old(src[i]) >> 8)

  - name: align allows aligned moves
    buffers: { dst: { count: 8, align: 16 }, src: { count: 8, align: 16 } }
    asm: movdqa xmm0, [rsi]; movdqa [rdi], xmm0; ret
    ensure: num(dst) == num(src)

  - name: overread allows a wide load of three bytes
    signature: uint32_t pixel(const uint8_t *p)
    buffers: { p: { count: 3, overread: 1 } }
    asm: mov eax, [rdi]; and eax, 0xffffff; ret
    ensure: return == num(p)

  - name: an optional pointer has to be tested first
    signature: int or_zero(const int *p)
    buffers: { p: { count: 1, optional: true } }
    asm: "xor eax, eax; test rdi, rdi; jz done; mov eax, [rdi]; done: ret"
    ensure: "return == (p ? p[0] : 0)"

  - name: rows lie a stride apart, which may be negative
    signature: int column(const uint8_t *p, ptrdiff_t step)
    buffers: { p: { count: 2, rows: 2, stride: step } }
    asm: movzx eax, byte ptr [rdi+1]; movzx ecx, byte ptr [rdi+rsi+1]; add eax, ecx; ret
    given: { step: -64, p: [[1, 20], [3, 22]] }
    expect: { return: 42 }

  - name: a string is given as text, and can size another buffer
    signature: char *copy(char *dst, const char *src)
    buffers: { dst: { count: len(src) + 1, access: write }, src: string }
    asm: jmp strcpy
    given: { src: hello }
    expect: { dst: hello }

  - name: num() reads limbs as one number, and let names a constant
    signature: uint64_t add(uint64_t *z, const uint64_t *x)
    buffers: { z: 2, x: 2 }
    let: { R: 1 << 128 }
    asm: mov rcx, [rsi]; mov rdx, [rsi+8]; xor eax, eax; add [rdi], rcx; adc [rdi+8], rdx; setc al; ret
    ensure: return * R + num(z) == old(num(z)) + num(x)
