#include <getopt.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "program.h"
#include "texts.h"

static const char usage[] =
    "Usage: %s SOURCE [OPTIONS]\n\n"
    "Classify beats from a serial port, a file or standard input (-), with the model that is\n"
    "built in, and print JSON lines. " DISCLAIMER "\n\n"
    "  --frontend NAME   beatwise (the default), or ascii: a line of numbers for each sample\n"
    "  --baud N          the default is 115200\n"
    "  --duration S      stop after this much signal\n"
    "  --rate HZ         for ascii: the sample rate, 50 to 8000 Hz\n"
    "  --leads I,II      for ascii: the lead in each column\n"
    "  --units mV|uV|V   for ascii: the default is mV\n\n"
    "Example:\n  %s /dev/ttyACM0\n";

void fail(int status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("beatwise: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(status);
}

static double number(const char *name, double least, double most) {
    char *end;
    double value = strtod(optarg, &end);
    if (end == optarg || *end || !(value >= least && value <= most))
        fail(2, "give %s a number from %.10g to %.10g", name, least, most);
    return value;
}

static void parse_leads(bw_frame_format *format, char *list) {
    static const char *const leads[] = LEAD_NAMES;
    format->channels = 0;
    for (const char *name; (name = strsep(&list, ","));) {
        uint8_t lead = 0;
        while (lead < BW_LEAD_UNKNOWN && strcasecmp(name, leads[lead])) lead++;
        if (lead == BW_LEAD_UNKNOWN || memchr(format->leads, lead, format->channels))
            fail(2, "name each lead once in --leads, from I, II, III, aVR, aVL, aVF and V1 to V6");
        format->leads[format->channels++] = lead;
    }
}

static double parse_units(const char *name) {
    double uv = !strcmp(name, "uV") ? 1 : !strcmp(name, "mV") ? 1e3 : !strcmp(name, "V") ? 1e6 : 0;
    if (!uv) fail(2, "give --units mV, uV or V");
    return uv;
}

void options_parse(options *chosen, int argc, char **argv) {
    static const struct option known[] = {
        {"frontend", 1, 0, 'f'}, {"baud", 1, 0, 'b'},  {"duration", 1, 0, 'd'},
        {"rate", 1, 0, 'r'},     {"leads", 1, 0, 'l'}, {"units", 1, 0, 'u'},
        {"jsonl", 0, 0, 'j'},    {"help", 0, 0, 'h'},  {0, 0, 0, 0},
    };
    bw_frame_format *format = &chosen->format;
    *chosen = (options){.baud = 115200};
    *format =
        (bw_frame_format){.uv_per_count_q20 = BW_FRAME_ONE_UV, .scale_known = 1, .sample_bytes = 3};
    for (int option; (option = getopt_long(argc, argv, "h", known, NULL)) != -1;) {
        switch (option) {
        case 'f':
            chosen->ascii = !strcmp(optarg, "ascii");
            if (!chosen->ascii && strcmp(optarg, "beatwise"))
                fail(2, "give --frontend beatwise or ascii: the others need the Python package");
            break;
        case 'b': chosen->baud = lround(number("--baud", 1, 4000000)); break;
        case 'd': chosen->duration_s = number("--duration", 0.001, 1e9); break;
        case 'r':
            format->rate_millihz =
                (uint32_t)lround(1000 * number("--rate", BW_MIN_RATE_HZ, BW_MAX_RATE_HZ));
            break;
        case 'l': parse_leads(format, optarg); break;
        case 'u': chosen->uv_per_unit = parse_units(optarg); break;
        case 'j': break; /* so that a `beatwise monitor` command line works as it is */
        case 'h': printf(usage, argv[0], argv[0]); exit(0);
        default: fail(2, "see --help for the options");
        }
    }
    if (optind != argc - 1) fail(2, "give one source, such as /dev/ttyACM0: see --help");
    chosen->source = argv[optind];
    if (chosen->ascii && !(format->rate_millihz && format->channels))
        fail(2, "lines of numbers do not say their rate or leads: give --rate and --leads");
    if (!chosen->ascii && (format->rate_millihz || format->channels || chosen->uv_per_unit))
        fail(2, "frames state their own rate, leads and scale: add --frontend ascii for lines of "
                "numbers");
    if (!chosen->uv_per_unit) chosen->uv_per_unit = 1e3;
}
