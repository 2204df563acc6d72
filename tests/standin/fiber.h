// Cooperative threads of execution. For one source file only.
#pragma once

#include <cstddef>
#include <cstdint>

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define VALGRIND_STACK_REGISTER(start, end) 0
#define VALGRIND_MAKE_MEM_UNDEFINED(start, size) 0
#endif

#ifdef __x86_64__
// swapcontext makes a system call, which would take most of the run time.
extern "C" __attribute__((visibility("hidden"))) void standin_switch(void** save, void* load);
asm(R"(
    .pushsection .text
standin_switch:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .popsection
)");
#else
#include <ucontext.h>
#endif

namespace standin {

class Fiber {
  public:
    // Makes the fiber start in `main`, which must not return, at the next switch to it.
    void reset(char* stack, size_t size, void (*main)()) {
        if (!registered_) (void)VALGRIND_STACK_REGISTER(stack, stack + size);
        registered_ = true;
        (void)VALGRIND_MAKE_MEM_UNDEFINED(stack, size);
#ifdef __x86_64__
        // Six saved registers, the address that `ret` takes, and a null return address for `main`.
        void** frame = reinterpret_cast<void**>(stack + size) - 8;
        for (int i = 0; i < 8; ++i) frame[i] = i == 6 ? reinterpret_cast<void*>(main) : nullptr;
        state_ = frame;
#else
        getcontext(&state_);
        state_.uc_stack.ss_sp = stack;
        state_.uc_stack.ss_size = size;
        makecontext(&state_, main, 0);
#endif
    }

    void switch_to(Fiber& next) {
#ifdef __x86_64__
        standin_switch(&state_, next.state_);
#else
        swapcontext(&state_, &next.state_);
#endif
    }

  private:
#ifdef __x86_64__
    void* state_;
#else
    ucontext_t state_;
#endif
    bool registered_;
};

}  // namespace standin
