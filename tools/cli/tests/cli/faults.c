/* Preloaded into the command, this makes one kind of call fail as some file systems and devices do.
 *
 * FAULT names the call, FAULT_CODE is its errno, and FAULT_AFTER such calls succeed first. */

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static int fails(const char *call) {
    static int calls;
    if (strcmp(call, getenv("FAULT")) != 0 || calls++ < atoi(getenv("FAULT_AFTER"))) {
        return 0;
    }
    errno = atoi(getenv("FAULT_CODE"));
    return 1;
}

int flock(int file, int operation) {
    return fails("lock") ? -1 : syscall(SYS_flock, file, operation);
}

int fcntl(int file, int command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    int is_lock = command == F_OFD_SETLK || command == F_OFD_GETLK;
    return is_lock && (fails("lock") || fails("range-lock")) ? -1 : syscall(SYS_fcntl, file, command, argument);
}

int fdatasync(int file) {
    return fails("sync") ? -1 : syscall(SYS_fdatasync, file);
}

int fsync(int file) {
    struct stat status;
    int is_folder = fstat(file, &status) == 0 && S_ISDIR(status.st_mode);
    return is_folder && fails("folder-sync") ? -1 : syscall(SYS_fsync, file);
}
