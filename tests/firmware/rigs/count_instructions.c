/* A QEMU plugin that writes how many instructions were run to ./instructions. Debian ships no
 * header for plugins, so the few calls that it needs are declared here. */
#include <stdint.h>
#include <stdio.h>

void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*translated)(uint64_t, void *));
void qemu_plugin_register_vcpu_tb_exec_cb(void *block, void (*run)(unsigned, void *), int flags,
                                          void *context);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*exiting)(uint64_t, void *), void *context);
size_t qemu_plugin_tb_n_insns(const void *block);

int qemu_plugin_version = PLUGIN_VERSION;
static unsigned long long instructions;

static void run(unsigned cpu, void *length) {
    (void)cpu;
    instructions += (uintptr_t)length;
}

static void translated(uint64_t id, void *block) {
    (void)id;
    qemu_plugin_register_vcpu_tb_exec_cb(block, run, 0, (void *)qemu_plugin_tb_n_insns(block));
}

static void exiting(uint64_t id, void *context) {
    FILE *file = fopen("instructions", "w");
    (void)id, (void)context;
    fprintf(file, "%llu\n", instructions);
    fclose(file);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
    (void)info, (void)argc, (void)argv;
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    qemu_plugin_register_atexit_cb(id, exiting, NULL);
    return 0;
}
