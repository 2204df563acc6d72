# The stand-in CUDA driver:  make -C tests/standin OUT=/absolute/folder
# Other kernels for standin_use_module:  make -C tests/standin OUT=... SOURCE=/absolute/file.cu module
# SOURCE can also be nvcc's output, a file.ptx.
ifndef OUT
$(error set OUT to the folder to build in)
endif
SOURCE ?= ../../kernels/all.cu

COMMON := -std=c++17 -fPIC -fno-plt -fvisibility=hidden -g1 -Wall -Wextra -Werror -MMD -MP
# The thread sanitizer, without its runtime, calls access.cpp at each load and store. The -fno options keep those as
# the source has them: vectors whole, no calls to memset, and one call site each, so that lanes can be grouped.
# nvcc may reorder accesses that differ in type, so a cast between such pointers is an error.
KERNEL := -O1 -ffp-contract=off -fno-math-errno -fno-exceptions -fno-gnu-unique \
    -Wno-unknown-pragmas -fsanitize=thread --param=tsan-instrument-func-entry-exit=0 \
    -fsanitize=bounds,float-cast-overflow,integer-divide-by-zero,shift-exponent,signed-integer-overflow \
    -fstrict-aliasing -Wstrict-aliasing=1 \
    -fno-tree-sra -fno-tree-ch -fno-thread-jumps -fno-tree-loop-distribute-patterns -fno-tree-loop-im
ifeq ($(suffix $(SOURCE)),.ptx)
CODE := $(OUT)/translated.cu
KERNEL += -fno-strict-aliasing
else
CODE := $(SOURCE)
endif
OBJECTS := $(patsubst %.cpp,$(OUT)/%.o,$(wildcard *.cpp))

.DELETE_ON_ERROR:
.PHONY: all module
all: $(OUT)/libcuda.so module
module: $(OUT)/kernels.so

$(OUT)/libcuda.so: $(OUT)/libcuda.so.1
	ln -sf libcuda.so.1 $@

$(OUT)/libcuda.so.1: $(OBJECTS)
	$(CXX) -shared -Wl,-soname,libcuda.so.1,-z,defs,-z,nodelete -o $@ $^ -ldl -pthread

$(OUT)/%.o: %.cpp Makefile | $(OUT)
	$(CXX) $(COMMON) -O$(if $(filter access block,$*),2,1) -fcf-protection=none -c -o $@ $<

# An empty library of the driver's name makes the loader bind the kernels to the driver that loads them.
$(OUT)/kernels.so: $(OUT)/kernels.o
	$(CXX) -shared -Wl,-soname,libcuda.so.1 -o $(OUT)/name-only -x c++ /dev/null
	$(CXX) -shared -Wl,--no-as-needed -o $@ $< $(OUT)/name-only

$(OUT)/kernels.o: $(CODE) Makefile | $(OUT)
	$(CXX) $(COMMON) $(KERNEL) -I. -I../../kernels -include device/prelude.h -x c++ -c -o $@ $<

$(OUT)/translated.cu: $(SOURCE) ptx.py | $(OUT)
	python3 ptx.py $< >$@

$(OUT):
	mkdir -p $@

-include $(wildcard $(OUT)/*.d)
