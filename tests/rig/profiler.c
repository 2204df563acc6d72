/* A mock NVTX injection library that prints the ranges. */
#include <stddef.h>
#include <stdio.h>

typedef void (*Function)(void);

struct Callbacks {
    size_t size;
    int (*module_table)(int module, Function*** table, unsigned* size);
};

static int push(const char* name) { return printf("<push %s>", name); }
static int pop(void) { return printf("<pop>"); }

int InitializeInjectionNvtx2(const void* (*export_table)(unsigned id)) {
    const struct Callbacks* callbacks = export_table(1);
    Function** table;
    unsigned size;
    if (callbacks->size < sizeof *callbacks || callbacks->module_table(7, &table, &size)) return 0;
    /* Profilers fill in every module, of which the core is number 1. */
    for (int module = 6; module >= 1; --module) {
        if (!callbacks->module_table(module, &table, &size) || table[size]) return 0;
        for (unsigned id = 1; id < size; ++id) *table[id] = NULL;
    }
    *table[9] = (Function)push;
    *table[11] = (Function)pop;
    return 1;
}
