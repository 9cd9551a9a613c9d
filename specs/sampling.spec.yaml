name: Sampling, for what is too long to prove
tests:
  # `sample` runs that many inputs and passes as `tested`. They cover every small length and alignment, and go far past.
  - name: a hash, a byte at a time and two at a time
    signature: uint32_t hash(const uint8_t *p, size_t n)
    buffers: { p: n }
    sample: 5000
    equivalent:
      - |
        xor eax, eax
        add rsi, rdi
        next:
          cmp rdi, rsi
          je done
          imul eax, eax, 31
          movzx ecx, byte ptr [rdi]
          add eax, ecx
          inc rdi
          jmp next
        done: ret
      - |
        xor eax, eax
        pair:
          sub rsi, 2
          jb tail
          imul eax, eax, 31 * 31
          movzx ecx, byte ptr [rdi]
          imul ecx, ecx, 31
          movzx edx, byte ptr [rdi+1]
          add eax, ecx
          add eax, edx
          add rdi, 2
          jmp pair
        tail:
          test sil, 1
          jz done
          imul eax, eax, 31
          movzx ecx, byte ptr [rdi]
          add eax, ecx
        done: ret

  # This takes hundreds of high bytes to show. The counterexample is shrunk until no byte can be spared.
  - name: a sum in 16 bits is not one in 32
    signature: uint32_t sum(const uint8_t *p, size_t n)
    buffers: { p: n }
    sample: 5000
    different:
      - "xor eax, eax; next: sub rsi, 1; jb done; movzx ecx, byte ptr [rdi+rsi]; add eax, ecx; jmp next; done: ret"
      - "xor eax, eax; next: sub rsi, 1; jb done; movzx ecx, byte ptr [rdi+rsi]; add ax, cx; jmp next; done: ret"
