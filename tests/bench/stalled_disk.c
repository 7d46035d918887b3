/* For LD_PRELOAD: every sync hangs for as long as the file named by STALL_WHILE exists. A sync that has begun to
 * hang writes a byte to that file, so that the benchmark can tell that the stall was real. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static void hang(void)
{
    const char *path = getenv("STALL_WHILE");
    int flag = path ? open(path, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    if (flag < 0)
        return;
    if (write(flag, "x", 1) == 1) {
        while (access(path, F_OK) == 0)
            usleep(100000);
    }
    close(flag);
}

int fsync(int fd)
{
    hang();
    return (int)syscall(SYS_fsync, fd);
}

int fdatasync(int fildes)
{
    hang();
    return (int)syscall(SYS_fdatasync, fildes);
}
