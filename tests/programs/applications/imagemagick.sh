# shellcheck shell=bash disable=SC2154
# ImageMagick uses fontconfig before and after work on big images.
# needs: convert
MAGICK_THREAD_LIMIT=1 "$@" convert -size $((scale * 16))x$((scale * 12)) gradient:red-blue \
    -font DejaVu-Sans -pointsize 60 -annotate +50+200 'First label' \
    \( +clone -swirl 40 \) \( +clone -blur 0x1 \) -append -annotate +50+900 'Second label' -resize 50% ppm:- | cksum
