#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

#include "program.h"

static speed_t speed_of(long baud) {
    switch (baud) {
    case 9600: return B9600;
    case 19200: return B19200;
    case 38400: return B38400;
    case 57600: return B57600;
    case 115200: return B115200;
    case 230400: return B230400;
    case 460800: return B460800;
    case 921600: return B921600;
    default: fail(2, "give --baud 9600, 19200, 38400, 57600, 115200, 230400, 460800 or 921600");
    }
}

static int make_raw(int port, speed_t speed) {
    struct termios settings;
    /* The lock that pyserial takes: two readers would each get half of the bytes. */
    if (flock(port, LOCK_EX | LOCK_NB) || tcgetattr(port, &settings)) return -1;
    cfmakeraw(&settings);
    settings.c_cflag = (settings.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)(CRTSCTS | CSTOPB);
    settings.c_iflag &= ~(tcflag_t)IXOFF;
    cfsetspeed(&settings, speed);
    return tcsetattr(port, TCSANOW, &settings);
}

int port_open(const char *path, long baud) {
    speed_t speed = speed_of(baud);
    if (!strcmp(path, "-")) return STDIN_FILENO;
    int port = open(path, O_RDONLY | O_NOCTTY | O_NONBLOCK);
    if (port < 0 || !isatty(port) || !make_raw(port, speed)) return port;
    int cause = errno;
    close(port);
    errno = cause;
    return -1;
}
