// Modules and launches. Whatever the fatbin holds, the kernels come from kernels.so beside this library.
#include <dlfcn.h>
#include <link.h>

#include <cstdio>
#include <cstring>
#include <memory>

#include "launch.h"
#include "stream.h"

namespace standin {

struct Module;

struct Function {
    Module* module;
    std::string name;
    const Entry* entry;
};

struct Module {
    Context* context;
    Caller* creator;
    void* library;
    std::vector<Region> statics;
    std::map<std::string, Function> functions{};
};

namespace {

auto& modules = global<std::map<Module*, std::shared_ptr<Module>>>();
auto& functions = global<std::map<const Function*, std::weak_ptr<Module>>>();

std::string kernels_path() {
    if (!caller().module.empty()) return caller().module;
    Dl_info self;
    dladdr(reinterpret_cast<void*>(&kernels_path), &self);
    const std::string path = self.dli_fname;
    return path.substr(0, path.rfind('/') + 1) + "kernels.so";
}

template <class T>
std::vector<T> read_array(FILE* file, size_t offset, size_t count) {
    std::vector<T> items(count);
    const bool whole = fseek(file, offset, SEEK_SET) == 0 && fread(items.data(), sizeof(T), count, file) == count;
    require(whole, INVALID_IMAGE, "the kernels' library is cut short");
    return items;
}

// The shared variables, from the symbol table, and the read-only data.
std::vector<Region> statics_of(void* library) {
    link_map* loaded;
    dlinfo(library, RTLD_DI_LINKMAP, &loaded);
    const std::shared_ptr<FILE> file(fopen(loaded->l_name, "rb"), [](FILE* open) { return open && fclose(open); });
    require(file != nullptr, INVALID_IMAGE, "the kernels' library cannot be read");
    const auto header = read_array<Elf64_Ehdr>(file.get(), 0, 1)[0];
    const auto sections = read_array<Elf64_Shdr>(file.get(), header.e_shoff, header.e_shnum);

    std::vector<Region> regions;
    for (const Elf64_Shdr& section : sections) {
        if (section.sh_type == SHT_PROGBITS && (section.sh_flags & (SHF_ALLOC | SHF_WRITE)) == SHF_ALLOC) {
            regions.emplace_back(Space::constant, loaded->l_addr + section.sh_addr, section.sh_size);
        }
        if (section.sh_type != SHT_SYMTAB) continue;
        for (const auto& symbol :
             read_array<Elf64_Sym>(file.get(), section.sh_offset, section.sh_size / sizeof(Elf64_Sym))) {
            const bool zeroed = symbol.st_shndx < sections.size() && sections[symbol.st_shndx].sh_type == SHT_NOBITS;
            if (zeroed && ELF64_ST_TYPE(symbol.st_info) == STT_OBJECT && symbol.st_value % SHARED_SPACING == 0) {
                regions.emplace_back(Space::shared, loaded->l_addr + symbol.st_value, symbol.st_size);
            }
        }
    }
    return regions;
}

Module& module_of(Module* handle) {
    require(modules.count(handle) && handle->context == current_context(), INVALID_HANDLE, "no such module here");
    return *handle;
}

// The one argument of a kernel, in either of cuLaunchKernel's two forms.
std::vector<char> args_of(const Entry& entry, void** parameters, void** extra) {
    constexpr uintptr_t BUFFER = 1, SIZE = 2;
    require(!parameters != !extra, INVALID_VALUE, "give either kernelParams or extra");
    const void* start = parameters ? parameters[0] : nullptr;
    size_t size = parameters ? entry.args_size : 0;
    for (; extra && extra[0]; extra += 2) {
        if (uintptr_t(extra[0]) == BUFFER) start = extra[1];
        if (uintptr_t(extra[0]) == SIZE) size = *static_cast<size_t*>(extra[1]);
    }
    require(start && size == entry.args_size, INVALID_VALUE, "the arguments are not of the kernel's size");
    require(size <= MAX_ARGS_SIZE, INVALID_VALUE, "the arguments are larger than 4 KB");
    return {static_cast<const char*>(start), static_cast<const char*>(start) + size};
}

}  // namespace

EXPORT Status cuModuleLoadData(Module** handle, const void* image) {
    return call(Kind::plain, [&] {
        constexpr uint32_t FATBIN_MAGIC = 0xba55ed50;
        Context* context = current_context();
        require(image && uintptr_t(image) % 8 == 0, INVALID_IMAGE, "the image is not aligned to 8 bytes");
        require(memcmp(image, &FATBIN_MAGIC, sizeof FATBIN_MAGIC) == 0, INVALID_IMAGE, "the image is no fatbin");
        require(caller().pretend != "no-image", NO_BINARY_FOR_GPU, "no kernel image is available for the device");
        require(caller().pretend != "old-jit", UNSUPPORTED_PTX_VERSION, "the PTX is from an unsupported toolchain");
        require(caller().pretend != "no-jit", JIT_COMPILER_NOT_FOUND, "PTX JIT compiler library not found");
        void* library = dlopen(kernels_path().c_str(), RTLD_NOW);
        if (!library) throw Failure{INVALID_IMAGE, dlerror()};
        *handle = new Module{context, &caller(), library, statics_of(library)};
        modules[*handle].reset(*handle);
        ++caller().live.modules;
    });
}

EXPORT Status cuModuleUnload(Module* handle) {
    return call(Kind::release, [&] {
        Module& module = module_of(handle);
        --module.creator->live.modules;
        for (const auto& [name, function] : module.functions) functions.erase(&function);
        dlclose(module.library);
        modules.erase(handle);
    });
}

EXPORT Status cuModuleGetFunction(Function** function, Module* handle, const char* name) {
    return call(Kind::plain, [&] {
        const auto* entry = static_cast<const Entry*>(dlsym(module_of(handle).library, name));
        require(entry, NOT_FOUND, "named symbol not found");
        *function = &(handle->functions[name] = {handle, name, entry});
        functions[*function] = modules[handle];
    });
}

EXPORT Status cuLaunchKernel(Function* function, unsigned blocks, unsigned grid_y, unsigned grid_z, unsigned threads,
                             unsigned block_y, unsigned block_z, unsigned shared_bytes, Stream* stream,
                             void** parameters, void** extra) {
    return call(Kind::plain, [&] {
        require(functions.count(function), INVALID_HANDLE, "no such function");
        Module& module = module_of(function->module);
        const Entry& entry = *function->entry;
        require(blocks >= 1 && blocks <= INT32_MAX, INVALID_VALUE, "illegal launch size: blocks");
        require(threads >= 1 && threads <= entry.max_threads && threads <= MAX_THREADS, INVALID_VALUE,
                "illegal launch size: threads");
        require(grid_y == 1 && grid_z == 1 && block_y == 1 && block_z == 1 && shared_bytes == 0, INVALID_VALUE,
                "the stand-in runs only launches of one dimension, with static shared memory");
        Caller* who = &caller();
        const Launch launch{function->name, &entry,  module.context, &module.statics, args_of(entry, parameters, extra),
                            blocks,         threads, who->seed++,    who->planted};
        const auto work = [launch, who, loaded = functions[function]] {
            if (loaded.expired()) throw Failure{LAUNCH_FAILED, launch.name + ": its module was unloaded before it ran"};
            run(launch, who->counters.kernels[launch.name]);
        };
        enqueue(stream, work, true);
        ++who->counters.launches;
    });
}

}  // namespace standin
